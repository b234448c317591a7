"""What /usr/local/bin/logcloak starts on a deployed host. The program itself is `logcloak.cli.deployed`.

That script must work with whichever release is current, also after a rollback, so this module keeps its name.
"""

import os
import sys

if __name__ == "__main__":
    os.execv(sys.executable, [sys.executable, "-I", "-m", "logcloak.cli.deployed", *sys.argv[1:]])
