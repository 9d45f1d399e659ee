"""Batch: its CloudFormation resources, and jobs that run a job definition's own command in the image's layout."""

import fnmatch
import functools
import json
import shutil
import threading
import uuid

from localstack.aws.api import CommonServiceException
from localstack.aws.connect import connect_to
from localstack.services.cloudformation.resource_provider import (
    OperationStatus,
    ProgressEvent,
    ResourceProvider,
    ResourceProviderExecutor,
)

import faults
import processes

KINDS = {"ComputeEnvironment": "compute-environment", "JobQueue": "job-queue", "JobDefinition": "job-definition"}
resources = {}
jobs = {}
attempts = {}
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
    if faults.take("submit"):
        raise CommonServiceException("ClientException", "JobQueue is not in VALID state.")
    job = {"jobId": str(uuid.uuid4()), "status": "RUNNABLE", **{key: request[key] for key in ("jobName", "jobQueue", "jobDefinition")}}
    jobs[job["jobId"]] = job
    if faults.take("no-instance"):
        event = {"Source": "aws.batch", "DetailType": "Batch Job State Change", "Detail": json.dumps(job)}
        connect_to(region_name=context.region).events.put_events(Entries=[event])
    else:
        threading.Thread(target=run, args=(job, request.get("parameters", {})), daemon=True).start()
    return {"jobId": job["jobId"], "jobName": job["jobName"]}


def run(job, parameters):
    definition = resources[job["jobDefinition"]]
    container, strategy = definition["ContainerProperties"], definition["RetryStrategy"]
    program, *arguments = [parameters[word[5:]] if word.startswith("Ref::") else word for word in container["Command"]]
    assert program == "node", "the image has no other program"
    with building:
        folder, variables = image()
    variables = {**variables, **{each["Name"]: each["Value"] for each in container["Environment"]}}
    reason = "Essential container in task exited"
    for _ in range(int(strategy["Attempts"])):
        if job["status"] == "FAILED":
            return
        job["status"] = "RUNNING"
        attempts[job["jobId"]] = processes.start(arguments, folder, variables, container["JobRoleArn"])
        code = attempts[job["jobId"]].wait()
        if code == 0 or action_of(strategy, {"OnExitCode": str(code), "OnStatusReason": reason, "OnReason": ""}) == "EXIT":
            break
    job.update(status="SUCCEEDED" if code == 0 else "FAILED", statusReason=reason, container={"exitCode": code})


def action_of(strategy, outcome):
    """That of the first rule whose patterns all match. With none, Batch retries."""
    for rule in strategy["EvaluateOnExit"]:
        if all(fnmatch.fnmatchcase(value, rule.get(key, "*")) for key, value in outcome.items()):
            return rule["Action"].upper()
    return "RETRY"


def describe(context):
    return {"jobs": [{"startedAt": 0, **jobs[job_id]} for job_id in context.service_request["jobs"] if job_id in jobs]}


def list_jobs(context):
    request = context.service_request
    if faults.take("busy-queue"):
        return {"jobSummaryList": [{"jobId": "ahead", "jobName": "graft"}]}
    listed = [job for job in jobs.values() if (job["jobQueue"], job["status"]) == (request["jobQueue"], request["jobStatus"])]
    return {"jobSummaryList": [{"jobId": job["jobId"], "jobName": job["jobName"]} for job in listed]}


def cancel(context):
    job = jobs[context.service_request["jobId"]]
    if job["status"] == "RUNNABLE":
        job.update(status="FAILED", statusReason=context.service_request["reason"])
    return {}


def terminate(context):
    job_id = context.service_request["jobId"]
    jobs[job_id].update(status="FAILED", statusReason=context.service_request["reason"])
    if job_id in attempts:
        attempts[job_id].terminate()
    return {}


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
