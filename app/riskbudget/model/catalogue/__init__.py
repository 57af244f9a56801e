"""Each limit, cost and measure, described once for the compiler, the result, the command and the pages.

It is plain data, and loads no numerical library, so that `riskbudget --help` can read it.
"""
