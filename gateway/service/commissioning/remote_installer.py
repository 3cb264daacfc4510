"""An installer who is reached through requests, and who may go away without a word."""

import asyncio
from collections import deque
from collections.abc import Callable, Iterator

from gateway.core.refusals import Refused
from gateway.terminals.examination.dialogue import Question, Task
from gateway.web.schemas.commissioning import OpenQuestion, Remark

ABSENT_SECONDS = 120.0  # a phone stops a page while its camera is in use
LEFT_SECONDS = 10.0  # enough to load the page again
ANSWER_SECONDS = 600.0
_REMARKS_KEPT = 200


class RemoteInstaller:
    def __init__(self, numbers: Iterator[int], clock: Callable[[], float]) -> None:
        """`numbers` never repeat, so that a late answer cannot meet another question."""
        self.remarks: deque[Remark] = deque(maxlen=_REMARKS_KEPT)
        self._numbers, self._clock = numbers, clock
        self._open: tuple[int, Question, asyncio.Future[str]] | None = None
        self._asked = self._expected_by = 0.0
        self.attend()

    def tell(self, text: str) -> None:
        self.remarks.append(Remark(kind="note", text=text))

    def instruct(self, task: Task) -> None:
        self.remarks.append(Remark(kind="task", text=task.text))

    async def ask(self, question: Question) -> str:
        answer: asyncio.Future[str] = asyncio.get_running_loop().create_future()
        self._open, self._asked = (next(self._numbers), question, answer), self._clock()
        self.remarks.append(Remark(kind="question", text=question.text))
        return await answer

    @property
    def question(self) -> OpenQuestion | None:
        if self._open is None or self._open[2].done():
            return None
        number, question, _ = self._open
        if isinstance(choices := question.choices, range):
            return OpenQuestion(
                number=number, text=question.text, choices=[], least=choices[0], most=choices[-1]
            )
        return OpenQuestion(number=number, text=question.text, choices=list(choices))

    def answer(self, number: int, typed: str) -> None:
        if self._open is None or self._open[0] != number or self._open[2].done():
            raise Refused(409, "that question is no longer open", "see what the test asks now")
        _, question, answer = self._open
        if (choice := question.understand(typed)) is None:
            raise Refused(422, "that is no answer to this question", f"give {question.hint}")
        self.remarks.append(Remark(kind="answer", text=choice))
        answer.set_result(choice)

    def attend(self) -> None:
        self._expected_by = self._clock() + ABSENT_SECONDS

    def leave(self) -> None:
        self._expected_by = self._clock() + LEFT_SECONDS

    def absence(self) -> str | None:
        """Why the installer is taken to have gone."""
        if self._clock() >= self._expected_by:
            return "its page was closed or out of reach"
        if self.question is not None and self._clock() >= self._asked + ANSWER_SECONDS:
            return f"a question had no answer for {ANSWER_SECONDS / 60:g} minutes"
        return None
