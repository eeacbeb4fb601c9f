"""Random small water networks as EPANET input, with every kind of link, outlet, unit and control."""

import random

# How many of each unit make a cubic foot a second.
US_UNITS = {"CFS": 1, "GPM": 448.8, "MGD": 0.646, "IMGD": 0.538, "AFD": 1.98}
METRIC_UNITS = {"LPS": 28.3, "LPM": 1699, "MLD": 2.45, "CMH": 102, "CMD": 2447, "CMS": 0.0283}
# How many of each make a foot of water.
PRESSURES = {"PSI": 0.433, "KPA": 2.99, "METERS": 0.305, "FEET": 1, "BAR": 0.0299}
ROUGHNESS = {"H-W": (80, 140), "D-W": (0.01, 2), "C-M": (0.009, 0.016)}
VALVES = ("PRV", "PSV", "PBV", "FCV", "TCV", "PCV", "GPV")


class Town(random.Random):
    """Draws sizes in feet and cubic feet a second, and writes them in the file's units."""

    def __init__(self, seed, most_junctions=12):
        super().__init__(seed)
        self.sections, self.pinned, self.switchable, self.tanks = {}, set(), [], []
        self.choose_options()
        self.junctions = [f"J{i}" for i in range(self.randint(3, most_junctions))]
        for junction in self.junctions:
            self.add_junction(junction)
        ends = [(self.choice(self.junctions[:i][-6:]), head) for i, head in enumerate(self.junctions) if i]
        ends += [self.sample(self.junctions, 2) for _ in range(self.randint(0, len(self.junctions)))]
        for k, (tail, head) in enumerate(ends):
            (self.add_valve if self.chance(0.2) else self.add_pump if self.chance(0.04) else self.add_pipe)(
                f"L{k}", tail, head
            )
        for k in range(self.randint(1, 3)):
            self.add_source(k, self.choice(self.junctions) if k else "J0")
        for link, setting in self.switchable:
            self.add_controls(link, setting)

    def text(self):
        return "".join(f"[{name}]\n" + "".join(lines) for name, lines in sorted(self.sections.items(), key=rank))

    def chance(self, share):
        return self.random() < share

    def write(self, section, *fields):
        words = (f"{field:.6g}" if isinstance(field, float) else str(field) for field in fields)
        self.sections.setdefault(section, []).append(" ".join(words) + "\n")

    def choose_options(self):
        unit = self.choice([*US_UNITS, *METRIC_UNITS])
        self.flow = (US_UNITS | METRIC_UNITS)[unit]
        self.foot, self.inch, pressure = (1, 1, "PSI") if unit in US_UNITS else (0.3048, 25.4, "METERS")
        self.formula = self.choice(list(ROUGHNESS))
        self.write("OPTIONS", "UNITS", unit)
        self.write("OPTIONS", "HEADLOSS", self.formula)
        if self.chance(0.2):
            self.write("OPTIONS", "PRESSURE", pressure := self.choice(list(PRESSURES)))
        self.pressure = PRESSURES[pressure]
        for option in ("SPECIFIC GRAVITY", "VISCOSITY", "DEMAND MULTIPLIER"):
            if self.chance(0.15):
                self.write("OPTIONS", option, self.uniform(0.8, 1.3))
        if self.chance(0.3):
            self.write("OPTIONS", "DEMAND MODEL PDA")
            self.write("OPTIONS", "MINIMUM PRESSURE", self.uniform(0, 60) * self.pressure)
            self.write("OPTIONS", "REQUIRED PRESSURE", self.uniform(70, 200) * self.pressure)
        for option in ("PRESSURE EXPONENT", "EMITTER EXPONENT"):
            if self.chance(0.3):
                self.write("OPTIONS", option, self.uniform(0.4, 1.2))
        if self.chance(0.2):
            self.write("OPTIONS", "BACKFLOW ALLOWED NO")
        for pattern in (self.choice(["1", "unused"]), "day"):
            self.write("PATTERNS", pattern, *(self.uniform(0.8, 1.2) for _ in range(self.randint(1, 5))))
        if self.chance(0.3):
            self.write("TIMES", "PATTERN TIMESTEP", self.choice(["0:30", "2", "45 MIN"]))
            self.write("TIMES", "PATTERN START", self.choice(["1:30", "7"]))
            self.write("TIMES", "START CLOCKTIME 6 AM")

    def add_junction(self, name):
        def demand():
            return self.choice([0, 1, 1, 1, 1, 1, 1, -0.3]) * self.uniform(0, 0.5) * self.flow, self.choice(["", "day"])

        self.write("JUNCTIONS", name, self.uniform(0, 80) * self.foot, *demand())
        while self.chance(0.1):
            self.write("DEMANDS", name, *demand())
        if self.chance(0.1):
            self.write("EMITTERS", name, self.uniform(0.001, 0.02) * self.flow)

    def add_source(self, k, junction):
        if self.chance(0.4):
            self.write("RESERVOIRS", f"S{k}", self.uniform(0, 60) * self.foot)
            for pump in range(self.choice([1, 1, 2])):
                self.add_pump(f"U{k}-{pump}", f"S{k}", junction)
            return
        if self.chance(0.5):
            self.write("RESERVOIRS", f"S{k}", self.uniform(150, 260) * self.foot, self.choice(["", "day"]))
        else:
            level = self.choice([2, 30]) if k and self.chance(0.4) else self.uniform(3, 29)
            sizes = (float(feet * self.foot) for feet in (self.uniform(140, 230), level, 2, 30, 40))
            self.write("TANKS", f"S{k}", *sizes, 0, self.choice(["", "", "* YES"]))
            self.tanks.append(f"S{k}")
        self.add_pipe(f"U{k}", f"S{k}", junction)

    def add_pipe(self, name, tail, head):
        status = self.choices(["OPEN", "CV", "CLOSED"], [30, 4, 1])[0]
        if status != "CV" and self.chance(0.5):
            tail, head = head, tail
        length, roughness = self.uniform(100, 3000) * self.foot, self.uniform(*ROUGHNESS[self.formula])
        self.write("PIPES", name, tail, head, length, self.diameter(), roughness, self.minor_loss(), status)
        if status != "CV":
            self.switchable.append((name, "OPEN"))
        if self.chance(0.03):
            self.write("LEAKAGE", name, self.uniform(0, 3), self.uniform(0, 0.05))

    def diameter(self):
        return float(self.choice([4, 6, 8, 12, 16]) * self.inch)

    def minor_loss(self):
        return self.choice([0, self.uniform(0, 10)])

    def add_curve(self, name, points, flow, head):
        for x, y in points:
            self.write("CURVES", name, float(x * flow), float(y * head))

    def add_pump(self, name, tail, head):
        flow, lift = self.uniform(1, 4), self.uniform(100, 220)
        shapes = [[(1, 1)], [(0, 1.3), (1, 1), (1.8, self.uniform(0.1, 0.7))], [(0, 1.3), (2, 0.4)]]
        shapes += [[(0.3, 1.3), (1, 1), (2, 0.2)], [(0, 1.3), (0.5, self.uniform(1.05, 1.28)), (1, 1), (2, 0.2)]]
        if self.foot == 1 and self.chance(0.3):  # EPANET 2.3.5 turns kilowatts into horsepower twice
            drive = "POWER", flow * lift / 20
        else:
            drive = "HEAD", name
            self.add_curve(name, self.choice(shapes), flow * self.flow, lift * self.foot)
        speed = self.choice([(), (), ("SPEED", self.uniform(0.7, 1.3)), ("PATTERN", "day")])
        self.write("PUMPS", name, tail, head, *drive, *speed)
        self.switchable.append((name, self.uniform(0.7, 1.3)))

    def add_valve(self, name, tail, head):
        kind, curve = self.choice(VALVES), ""
        if kind in ("PRV", "PSV", "FCV"):
            if self.pinned & {tail, head}:  # EPANET refuses most ways for these to meet
                return self.add_pipe(name, tail, head)
            self.pinned |= {tail, head}
        most = {"PRV": 200, "PSV": 200, "PBV": 20}.get(kind, 0) * self.pressure
        most = most or {"FCV": 2 * self.flow, "TCV": 200}.get(kind, 100)
        setting, other = self.uniform(0.05, 1) * most, self.uniform(0.05, 1) * most
        if kind == "GPV":
            setting, other = name, "CLOSED"
            self.add_curve(name, [(0, 0), (1, self.uniform(1, 9)), (3, 20)], self.flow, self.foot)
        elif kind == "PCV" and self.chance(0.5):
            self.add_curve(curve := name, [(20, 10), (70, self.uniform(30, 90)), (100, 100)], 1, 1)
        self.write("VALVES", name, tail, head, self.diameter(), kind, setting, self.minor_loss(), curve)
        self.switchable.append((name, other))

    def add_controls(self, link, setting):
        def position():
            return self.choice(["OPEN", "CLOSED", setting])

        if self.chance(0.05):
            self.write("STATUS", link, position())
        if self.chance(0.07):
            side = self.choice(["ABOVE", "BELOW"])
            conditions = ["AT TIME 0", "AT TIME 2", "AT CLOCKTIME 6 AM", "AT CLOCKTIME 12 AM"]
            conditions += [f"IF NODE {tank} {side} {self.uniform(3, 29) * self.foot:.4g}" for tank in self.tanks]
            if setting != "CLOSED":  # EPANET 2.3.5 ignores a pressure control on a general purpose valve
                level = self.uniform(50, 250) * self.pressure
                conditions += 2 * [f"IF NODE {self.choice(self.junctions)} {side} {level:.4g}"]
            self.write("CONTROLS", "LINK", link, position(), self.choice(conditions))


def rank(section):
    """EPANET needs the nodes before the links, and both before whatever names them."""
    order = ["JUNCTIONS", "RESERVOIRS", "TANKS", "PIPES", "PUMPS", "VALVES"]
    return order.index(section[0]) if section[0] in order else len(order)


class Day(Town):
    """A town that runs through time: its tanks have shapes, its pumps tariffs, and its links controls and rules."""

    def __init__(self, seed):
        self.pumps = []
        super().__init__(seed)
        self.write("TIMES", "DURATION", self.choice(["24", "30:30", "2 DAYS"]))
        for step, times in (("HYDRAULIC", ["0:20", "2"]), ("REPORT", ["0:30", "3"]), ("RULE", ["0:05", "0:17"])):
            if self.chance(0.3):
                self.write("TIMES", step, "TIMESTEP", self.choice(times))
        for k in range(self.choice([0, 1, 2, 4])):
            self.add_rule(k)
        self.add_prices()

    def add_source(self, k, junction):
        super().add_source(k, junction)
        if k:
            return
        # A reservoir behind a thin main keeps most towns fed.
        self.write("RESERVOIRS", "Lake", 230 * self.foot)
        self.write("PIPES", "Main", "Lake", junction, 2000 * self.foot, 8 * self.inch, sum(ROUGHNESS[self.formula]) / 2)
        sizes = (float(feet * self.foot) for feet in (self.uniform(160, 210), self.uniform(3, 29), 2, 30, 30))
        if curve := self.choice(["", "shape"]):
            self.add_curve(curve, [(0, 0), (10, 3000), (20, 15000), (31, 20000)], self.foot, self.foot**3)
        self.write("TANKS", "Tower", *sizes, 0, curve)
        self.tanks.append("Tower")
        self.add_pipe("Riser", "Tower", self.choice(self.junctions))

    def add_pump(self, name, tail, head):
        super().add_pump(name, tail, head)
        self.pumps.append(name)

    def add_controls(self, link, setting):
        super().add_controls(link, setting)
        if self.chance(0.4 if link in self.pumps else 0.04):
            tank, low = self.choice(self.tanks), self.uniform(3, 15)
            self.write("CONTROLS", "LINK", link, setting, "IF NODE", tank, "BELOW", low * self.foot)
            self.write("CONTROLS", "LINK", link, "CLOSED IF NODE", tank, "ABOVE", (low + 10) * self.foot)

    def add_rule(self, name):
        self.write("RULES", "RULE", name)
        for word in ["IF", *self.choices(["AND", "OR"], k=self.randint(0, 2))]:
            self.write("RULES", word, *self.premise())
        for word in self.choice([["THEN"], ["THEN", "AND"], ["THEN", "ELSE"]]):
            link, setting = self.choice(self.switchable)
            action = self.choice(["OPEN", "CLOSED", setting])
            self.write("RULES", word, "LINK", link, "STATUS IS" if isinstance(action, str) else "SETTING IS", action)
        if self.chance(0.5):
            self.write("RULES", "PRIORITY", self.randint(1, 3))

    def premise(self):
        side, tank = self.choice(["<", "<=", ">", ">=", "ABOVE", "BELOW"]), self.choice(self.tanks)
        junction, (link, _) = self.choice(self.junctions), self.choice(self.switchable)
        return self.choice(
            [
                ("TANK", tank, "LEVEL", side, self.uniform(3, 29) * self.foot),
                ("TANK", tank, self.choice(["FILLTIME", "DRAINTIME"]), side, self.uniform(1, 9)),
                ("NODE", junction, "PRESSURE", side, self.uniform(80, 220) * self.pressure),
                ("NODE", junction, "HEAD", side, self.uniform(150, 250) * self.foot),
                ("NODE", junction, "DEMAND", side, self.uniform(0, 0.5) * self.flow),
                ("LINK", link, "FLOW", side, self.uniform(0.05, 1) * self.flow),
                ("LINK", link, "STATUS", self.choice(["IS", "NOT"]), self.choice(["OPEN", "CLOSED", "ACTIVE"])),
                ("PUMP", self.choice(self.pumps), "SETTING", side, 0.9) if self.pumps else ("SYSTEM TIME = 3",),
                ("SYSTEM DEMAND", side, self.uniform(0.5, 2) * self.flow),
                ("SYSTEM TIME", self.choice([side, "="]), self.choice(["5", "7:43"])),
                ("SYSTEM CLOCKTIME", self.choice([side, "="]), self.choice(["3 PM", "12 AM", "9:10 AM"])),
            ]
        )

    def add_prices(self):
        self.write("PATTERNS", "tariff", 0.5, 1, 2)
        self.add_curve("efficiency", [(0.5, 40), (2, 80), (5, 55)], self.flow, 1)
        settings = ["GLOBAL PRICE 0.1", "GLOBAL PATTERN tariff", "GLOBAL EFFIC 60"]
        for own in ("PRICE 0.3", "PATTERN day", "EFFIC efficiency"):
            settings += [f"PUMP {pump} {own}" for pump in self.pumps]
        for setting in settings:
            if self.chance(0.5):
                self.write("ENERGY", setting)
