"""`python -m culturesweep.cli`, for batch jobs that know their interpreter and not its PATH."""

from .app import main

main()
