"""Mends the places where LocalStack's Step Functions differs from AWS's."""

import json

from localstack.services.events.target import StatesTargetSender
from localstack.services.stepfunctions.asl.component.common.error_name.custom_error_name import CustomErrorName
from localstack.services.stepfunctions.asl.component.common.error_name.error_name import ErrorName
from localstack.services.stepfunctions.asl.component.state.state_execution.state_task.service import state_task_service_batch
from localstack.services.stepfunctions.asl.component.state.state_execution.state_task.service.resource import ResourceCondition
from localstack.services.stepfunctions.asl.eval.environment import Environment
from localstack.services.stepfunctions.asl.eval.program_state import ProgramStopped


def install():
    # A retried Batch task reuses its first attempt's task token, and so times out at once. Graft uses no tokens.
    state_task_service_batch._SUPPORTED_INTEGRATION_PATTERNS.discard(ResourceCondition.WaitForTaskToken)

    # The task that a stop interrupts raises an error, which would turn ABORTED into FAILED.
    set_error = Environment.set_error

    def unless_stopped(self, error):
        if not isinstance(self.program_state(), ProgramStopped):
            set_error(self, error)

    Environment.set_error = unless_stopped

    # A Map passes on its item's error as a custom one, and then refuses the name States.TaskFailed.
    CustomErrorName.__init__ = ErrorName.__init__

    # A rule names the execution after its input's "id", which a transformed input need not have.
    def start(self, event, trace_header):
        self.service = "stepfunctions"
        self.client.start_execution(stateMachineArn=self.target["Arn"], input=json.dumps(event))

    StatesTargetSender.send_event = start
