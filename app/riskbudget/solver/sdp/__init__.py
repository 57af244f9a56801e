"""The semidefinite relaxation of one region. Read `homogeneous`, `forms` and `dual_problem` first."""
