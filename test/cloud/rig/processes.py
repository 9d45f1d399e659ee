"""Runs deployed code as a Node process that sees only what AWS would give it."""

import os
import subprocess
from pathlib import Path

SCRATCH = Path(os.environ["RIG_SCRATCH"])
PROJECT = Path(os.environ["RIG_PROJECT"])
NODE = os.environ["RIG_NODE"]
ENDPOINT = "http://" + os.environ["GATEWAY_LISTEN"]


def start(arguments, folder, variables, role_arn, **options):
    """The access key is the role's name, which tells whose calls are whose."""
    environment = {
        "AWS_ENDPOINT_URL": ENDPOINT,
        "AWS_ACCESS_KEY_ID": role_arn.rsplit("/", 1)[-1],
        "AWS_SECRET_ACCESS_KEY": "test",
        "AWS_EC2_METADATA_DISABLED": "true",
        "TMPDIR": str(SCRATCH / "tmp"),
        "HOME": str(SCRATCH / "no-home"),
        **variables,
    }
    with open(SCRATCH / "steps.log", "ab") as log:
        return subprocess.Popen([NODE, *arguments], cwd=folder, env=environment, stdout=log, stderr=log, **options)
