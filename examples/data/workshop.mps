* A workshop makes chairs and tables from its wood and its hours of labour.
NAME          WORKSHOP
OBJSENSE
    MAX
ROWS
 N  PROFIT
 L  WOOD
 L  LABOUR
COLUMNS
    CHAIRS    PROFIT    45.5           WOOD      5
    CHAIRS    LABOUR    10
    TABLES    PROFIT    80             WOOD      20
    TABLES    LABOUR    15
RHS
    LIMITS    WOOD      400            LABOUR    450
BOUNDS
 UP SALES     CHAIRS    40
ENDATA
