"""All that the console works with: the running plant, the database, and its two helper processes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from gateway.content.drafts import users_of
from gateway.content.jobs.helper_process import Worker
from gateway.content.jobs.previews import Values, live_values, models
from gateway.content.jobs.schemas import ModelSummary
from gateway.store.database import Database
from gateway.store.revisions import ContentKind
from gateway.web.certificates import TrustedClients
from gateway.web.setup_desk import SetupDesk
from gateway.web.stations import Plant


@dataclass(frozen=True)
class Services:
    database: Database
    plant: Plant
    quick: Worker  # there are two, so that a preview does not wait for an import
    slow: Worker
    certificates: TrustedClients
    setup: SetupDesk | None = None

    def users(self, kind: ContentKind) -> Mapping[str, Sequence[str]]:
        """The terminals that use each library or page set."""
        users = users_of(self.quick.plant(), kind)
        return {name: [plan.name for plan in plans] for name, plans in users.items()}

    def values(self, kind: ContentKind, name: str) -> Values:
        """For a preview of that library or page set."""
        return live_values(self.quick.plant(), lambda each: self.plant.stations[each].terminal, kind, name)

    def models(self) -> list[ModelSummary]:
        return models(self.quick.plant())
