"""Records the calls that functions and jobs make, since LocalStack does not enforce their roles."""

import json
import re

import processes


def role_of(context):
    found = re.search(r"Credential=([^/]+)", context.request.headers.get("Authorization", ""))
    return found[1] if found and found[1] in processes.latest else None


def record(chain, context, response):
    role = role_of(context)
    if role and context.operation:
        request = context.service_request or {}
        call = {"role": role, "operation": context.operation.name, "bucket": request.get("Bucket"), "key": request.get("Key")}
        with open(processes.SCRATCH / "calls.log", "a") as log:
            log.write(json.dumps(call) + "\n")
