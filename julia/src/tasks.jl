# The library keeps its state for each thread, so a solve must end on the thread that began it, and the
# solves of one thread must end in the reverse of the order in which they began. A callback that yields,
# as println does, would break both rules.

const solving = Task[]  # an entry for each solve under way, oldest first
const solve_ended = Threads.Condition()

is_on_this_thread(task) = Threads.threadid(task) == Threads.threadid()

# Runs `solve()` with the task tied to its thread, and with Ctrl-C held back until a callback can catch it.
function in_library(solve)
    task = current_task()
    was_sticky = task.sticky
    disable_sigint() do
        task.sticky = true
        lock(() -> push!(solving, task), solve_ended)
        try
            solve()
        finally
            lock(solve_ended) do
                deleteat!(solving, findlast(==(task), solving))
                notify(solve_ended)
            end
            task.sticky = was_sticky
        end
    end
end

# Holds a callback back until every later solve on its thread has ended.
function await_turn()
    lock(solve_ended) do
        while solving[findlast(is_on_this_thread, solving)] !== current_task()
            wait(solve_ended)
        end
    end
end
