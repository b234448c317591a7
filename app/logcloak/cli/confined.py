"""The confined half of a command. Its arguments come as a credential, because the journal keeps command lines."""

import json
import os
from pathlib import Path

from logcloak.cli import main

if __name__ == "__main__":
    main(json.loads(Path(os.environ["CREDENTIALS_DIRECTORY"], "arguments").read_bytes()), prog_name="logcloak")
