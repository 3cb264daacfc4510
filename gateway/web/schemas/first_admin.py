"""The first admin."""

from pydantic import Field

from gateway.content.jobs.common_schemas import Body


class NewAdmin(Body):
    code: str = Field(max_length=200, description="The one-time code in the gateway's log")
    name: str = Field(max_length=200)
    password: str = Field(max_length=1000)
