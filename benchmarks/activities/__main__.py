"""`python -m benchmarks.activities [defaults] [variants] [paper] [speed]`"""

from benchmarks.activities import main

main()
