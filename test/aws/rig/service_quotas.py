"""Service Quotas: ample, except for those that a test names by code in the file quotas.json."""

import json

from localstack.aws.api import CommonServiceException

import processes

AMPLE = {("ec2", "L-DB2E81BA"): 256, ("ec2", "L-3819A6DF"): 256, ("ec2", "L-1216C47A"): 256, ("lambda", "L-B99A9384"): 1000}


def applied(context):
    file = processes.SCRATCH / "quotas.json"
    return answer(context, json.loads(file.read_text()) if file.exists() else {}, context.account_id)


def default(context):
    return answer(context, {}, "")


def answer(context, lowered, account):
    service, code = context.service_request["ServiceCode"], context.service_request["QuotaCode"]
    if (service, code) not in AMPLE:
        raise CommonServiceException("NoSuchResourceException", "The specified resource does not exist.")
    arn = f"arn:aws:servicequotas:{context.region}:{account}:{service}/{code}"
    value = float(lowered.get(code, AMPLE[service, code]))
    return {"Quota": {"ServiceCode": service, "QuotaCode": code, "QuotaArn": arn, "Value": value, "Unit": "None", "Adjustable": True}}
