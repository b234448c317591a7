"""Runs a command in a service's sandbox. The arguments come as a credential, as the journal logs command lines."""

import json
import os
from pathlib import Path

from logcloak.cli import main

if __name__ == "__main__":
    main(json.loads(Path(os.environ["CREDENTIALS_DIRECTORY"], "arguments").read_bytes()), prog_name="logcloak")
