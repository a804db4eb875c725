"""`python -m benchmarks.activities [defaults] [days] [variants] [speed]`"""

from benchmarks.activities import main

main()
