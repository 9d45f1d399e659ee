"""Starts LocalStack with the compute that it lacks without Docker: Lambda functions and Batch jobs."""

import os
import sys
import threading

from localstack.aws import handlers
from localstack.aws.protocol.serializer import create_serializer
from localstack.runtime.main import main

import batch_jobs
import calls
import faults
import lambda_functions
import service_quotas
import step_functions

OPERATIONS = {
    ("lambda", "Invoke"): lambda_functions.invoke,
    ("batch", "SubmitJob"): batch_jobs.submit,
    ("batch", "DescribeJobs"): batch_jobs.describe,
    ("batch", "TerminateJob"): batch_jobs.terminate,
    ("batch", "CancelJob"): batch_jobs.cancel,
    ("batch", "ListJobs"): batch_jobs.list_jobs,
    ("service-quotas", "GetServiceQuota"): service_quotas.applied,
    ("service-quotas", "GetAWSDefaultServiceQuota"): service_quotas.default,
}


def serve(chain, context, response):
    if not context.service or not context.operation:
        return
    operation = OPERATIONS.get((context.service.service_name, context.operation.name))
    if operation:
        answer = operation(context)
        serializer = create_serializer(context.service)
        response.update_from(
            serializer.serialize_to_response(answer, context.operation, context.request.headers, context.request_id)
        )
        chain.stop()


def end_with_parent():
    """The parent holds our standard input, so it closes however the parent ends."""
    sys.stdin.read()
    os.killpg(0, 9)


lambda_functions.install()
batch_jobs.install()
step_functions.install()
handlers.serve_custom_service_request_handlers.append(serve)
handlers.run_custom_response_handlers.append(calls.record)
handlers.run_custom_response_handlers.append(faults.strike)
threading.Thread(target=end_with_parent, daemon=True).start()
main()
