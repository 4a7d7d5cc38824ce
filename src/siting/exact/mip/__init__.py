"""Mixed-integer and conic models. Nothing else imports HiGHS or SCIP."""
