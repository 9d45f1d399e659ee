"""Batch: its CloudFormation resources, and jobs that run a job definition's own command in the image's layout."""

import functools
import shutil
import threading
import uuid

from localstack.services.cloudformation.resource_provider import (
    OperationStatus,
    ProgressEvent,
    ResourceProvider,
    ResourceProviderExecutor,
)

import processes

KINDS = {"ComputeEnvironment": "compute-environment", "JobQueue": "job-queue", "JobDefinition": "job-definition"}
resources = {}
jobs = {}
building = threading.Lock()


class BatchResource(ResourceProvider):
    def __init__(self, kind):
        self.kind = kind
        self.SCHEMA = {"primaryIdentifier": [f"/properties/{kind}Arn"]}

    def create(self, request):
        name = f"{request.stack_name}-{request.logical_resource_id}" + (":1" if self.kind == "JobDefinition" else "")
        arn = f"arn:aws:batch:{request.region_name}:{request.account_id}:{KINDS[self.kind]}/{name}"
        resources[arn] = {**request.desired_state, f"{self.kind}Arn": arn}
        return ProgressEvent(status=OperationStatus.SUCCESS, resource_model=resources[arn])

    update = create

    def delete(self, request):
        return ProgressEvent(status=OperationStatus.SUCCESS, resource_model={})


def install():
    load = ResourceProviderExecutor.try_load_resource_provider
    ResourceProviderExecutor.try_load_resource_provider = staticmethod(
        lambda name: BatchResource(name.split("::")[-1]) if name.startswith("AWS::Batch::") else load(name)
    )


def submit(context):
    request = context.service_request
    assert request["jobQueue"] in resources, "no such queue"
    container = resources[request["jobDefinition"]]["ContainerProperties"]
    parameters = request.get("parameters", {})
    program, *arguments = [parameters[word[5:]] if word.startswith("Ref::") else word for word in container["Command"]]
    assert program == "node", "the image has no other program"
    with building:
        folder, variables = image()
    variables = {**variables, **{each["Name"]: each["Value"] for each in container["Environment"]}}
    job_id = str(uuid.uuid4())
    job = {"jobId": job_id, "jobName": request["jobName"], "jobQueue": request["jobQueue"], "jobDefinition": request["jobDefinition"]}
    jobs[job_id] = (job, processes.start(arguments, folder, variables, container["JobRoleArn"]))
    return {"jobId": job_id, "jobName": request["jobName"]}


def describe(context):
    return {"jobs": [status_of(*jobs[job_id]) for job_id in context.service_request["jobs"] if job_id in jobs]}


def terminate(context):
    jobs[context.service_request["jobId"]][1].terminate()
    return {}


def status_of(job, process):
    code = process.poll()
    if code is None:
        return {**job, "startedAt": 0, "status": "RUNNING"}
    status = "SUCCEEDED" if code == 0 else "FAILED"
    return {**job, "startedAt": 0, "status": status, "statusReason": "Essential container in task exited"}


@functools.cache
def image():
    """Follows the Dockerfile's last stage. The project's own packages stand in for those that the first installs."""
    context, root = processes.PROJECT / "dist/cloud", processes.SCRATCH / "image"
    variables = {}
    for line in (context / "Dockerfile").read_text().split("\nFROM ")[-1].splitlines():
        instruction, *words = line.split() or [""]
        if instruction == "COPY" and not words[0].startswith("--from"):
            shutil.copytree(context / words[0], f"{root}{words[1]}")
        elif instruction == "COPY" and words[2].endswith("node_modules"):
            processes.link_native_packages(root / words[2].lstrip("/"))
            (root / words[2].lstrip("/") / "@tensorflow").symlink_to(processes.PROJECT / ".cache/tfjs-node/node_modules/@tensorflow")
        elif instruction == "ENV":
            variables.update(word.replace("=/", f"={root}/").split("=") for word in words)
        elif instruction == "WORKDIR":
            folder = f"{root}{words[0]}"
    return folder, variables
