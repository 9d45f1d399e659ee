"""Lambda's Invoke: the function's own zip and layers, environment and time limit, in a new process."""

import functools
import json
import platform
import shutil
import subprocess
import tempfile
import threading
from pathlib import Path

from localstack.aws.api.lambda_ import TooManyRequestsException
from localstack.services.lambda_.api_utils import function_locators_from_arn
from localstack.services.lambda_.invocation.docker_runtime_executor import DockerRuntimeExecutor
from localstack.services.lambda_.provider_utils import get_function_version

import faults
import processes

RUNTIME = Path(__file__).with_name("lambda-runtime.cjs")
unpacking = threading.Lock()


def install():
    DockerRuntimeExecutor.prepare_version = classmethod(lambda cls, version: None)
    DockerRuntimeExecutor.cleanup_version = classmethod(lambda cls, version: None)
    DockerRuntimeExecutor.validate_environment = classmethod(lambda cls: True)


def invoke(context):
    request = context.service_request
    name, qualifier, _, _ = function_locators_from_arn(request["FunctionName"])
    config = get_function_version(name, qualifier, context.account_id, context.region).config
    payload = request["Payload"].read() if request.get("Payload") else b""
    if b'"partition"' in payload and faults.take("throttle"):
        raise TooManyRequestsException("Rate Exceeded.")
    call = functools.partial(run, name, config, payload or b"{}", context.region)
    if request.get("InvocationType") == "Event":
        threading.Thread(target=call, daemon=True).start()
        return {"StatusCode": 202}
    result, failed = call()
    answer = {"StatusCode": 200, "ExecutedVersion": "$LATEST", "Payload": json.dumps(result).encode()}
    return {**answer, "FunctionError": "Unhandled"} if failed else answer


def run(name, config, payload, region):
    with unpacking:
        task = unpack([config.code])
        modules = unpack([layer.code for layer in config.layers]) / "nodejs/node_modules"
    variables = {**config.environment, "AWS_REGION": region, "NODE_PATH": str(modules), "AWS_LAMBDA_FUNCTION_NAME": name}
    with tempfile.NamedTemporaryFile() as reply, tempfile.TemporaryDirectory() as own:
        # A function clears its temporary folder, so it must share it with no other.
        variables["TMPDIR"] = own
        process = processes.start([RUNTIME, config.handler, reply.name], task, variables, config.role, stdin=subprocess.PIPE)
        try:
            process.communicate(payload, timeout=config.timeout)
        except subprocess.TimeoutExpired:
            process.kill()
            process.timed_out = True
        if getattr(process, "timed_out", False):
            return {"errorType": "Sandbox.Timedout", "errorMessage": "Task timed out"}, True
        outcome = json.loads(reply.read() or "{}")
    if "result" in outcome:
        return outcome["result"], False
    return outcome.get("error", {"errorType": "Runtime.ExitError", "errorMessage": "Runtime exited"}), True


def unpack(codes):
    folder = processes.SCRATCH / "unpacked" / "+".join(code.id for code in codes)
    if not folder.exists():
        for code in codes:
            code.prepare_for_execution()
            shutil.copytree(code.get_unzipped_code_location(), folder, dirs_exist_ok=True)
        if (platform.system(), platform.machine()) != ("Linux", "x86_64"):
            processes.link_native_packages(folder / "nodejs/node_modules")
    return folder
