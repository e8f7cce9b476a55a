import sys

from kernel_ergodic_ros.cli.main import main

sys.exit(main())
