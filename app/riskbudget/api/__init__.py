"""The HTTP service: thin routes over the job store. It checks problems and never solves one."""
