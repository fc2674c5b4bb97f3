import sys

from kgflow.cli.main import main

sys.exit(main())
