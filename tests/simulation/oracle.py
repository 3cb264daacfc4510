"""Compares what operators did with what clients acted on, by the rules and figures of docs/events.md.

It imports nothing of the product. Each check yields the rule that was broken, when, and how.
"""

import itertools
import math

KEY, TOUCH, ENTRY, BUTTON = 1, 3, 5, 6
RELEASES = {2: KEY, 4: TOUCH, 7: BUTTON}
JOG, RUN, ADD = 1, 2, 3
RECORD_LOST_FLAG = 64

OLDEST_AGE = 6553.5
UNSEEN_WAIT = 1.5  # a wait this short may be missing from an age
UNSEEN_WAIT_WITHOUT_ANSWERS = 2.5
MAX_DELAY, MAX_POLLED_DELAY, ENTRY_EXPIRY = 2.0, 5.5, 10.5
PLC_DELAY = 2.1  # `max_delay` and `timeout`
ONE_RUN = 0.025  # discards of an offline terminal that are this close count once
ONLINE_BY, ENTRY_TAIL = 1003, 5
HOLD, LONGEST_PULSE_WAIT = 0.25, 1.5

LOSES_BYTES = {"cut", "noise", "hang-up", "power cycle", "stop", "kill"}
DELAYS_BYTES = {"stall", "lag", "tear", "pause"}
HOLDS_UP_CLIENTS = {"zeroed client", "client restart", "slow client", "lost replies", "pause"}
HOLDS_UP_COMMITS = {"locked database", "full disk"}


def judge(seat, record, end, *, group):
    case = Case(seat, record, end, group)
    return [breach for check in CHECKS for breach in itertools.islice(check(case), 1)]


class Case:
    def __init__(self, seat, record, end, group):
        self.seat, self.kind, self.record, self.end, self.group = seat, seat.kind, record, end, group
        self.unseen_wait = UNSEEN_WAIT if seat.kind.answers else UNSEEN_WAIT_WITHOUT_ANSWERS
        self.acted = {}  # by deed

    def faults(self, names, start, end):
        return [
            each
            for each in self.record.faults
            if (names is None or each.name in names) and each.start <= end and each.end >= start
        ]

    def fits(self, deed, kind, code, text):
        """Whether that deed can have made this event."""
        if kind == ENTRY:
            return deed.what == "entry" and (deed.which == text or self.may_be_garbled(deed, text))
        if kind == TOUCH:
            return deed.by_touch
        if kind == BUTTON:
            return (
                (deed.what, deed.which) == ("button", code)
                or self.scan_is_broken_up(deed, code)
                or self.may_be_misplaced(deed)
            )
        if deed.what == "button":
            is_its_key = not deed.by_touch and code == self.kind.keys[deed.which - 1]
            return is_its_key and self.may_be_bunched(deed)
        return deed.what in ("key", "scan") and deed.which == code

    def may_be_bunched(self, deed):
        """Keys that a wait has brought together, or that come amid a banner, are text."""
        start, end = deed.began_at - 0.1, deed.ended_at + 0.1
        in_banner = any(start - 1 <= time <= end for time, _ in self.record.banners)
        return in_banner or self.faults(DELAYS_BYTES, start, end)

    def scan_is_broken_up(self, deed, button):
        """What is left of a scan can look like keys that a person typed."""
        is_its_key = deed.what == "scan" and deed.which == self.kind.keys[button - 1]
        return is_its_key and self.faults(LOSES_BYTES | {"tear"}, deed.time - 0.1, deed.time + 0.1)

    def may_be_misplaced(self, deed):
        """A Deeco's or a VT100's report that has lost a digit is a good report of another place."""
        return (
            self.kind.digits_place_touch
            and deed.by_touch
            and self.faults({"noise"}, deed.time, deed.time + 0.05)
        )

    def may_be_garbled(self, deed, text):
        """No terminal has a checksum, so a lost digit or Enter leaves a number made of the others."""
        earlier = [each for each in self.record.deeds if each.what == "entry" and each.time <= deed.time][-4:]
        for first in range(len(earlier)):
            digits = iter("".join(each.which for each in earlier[first:]))
            if all(digit in digits for digit in text):
                refused = any(each.refused or each.wiped for each in earlier[first:])
                refused = refused or any(map(self.may_be_unarmed, earlier[first:]))
                if refused or self.faults(LOSES_BYTES | {"lock"}, earlier[first].began_at - 5, deed.time + 1):
                    return True
        return False

    def may_be_unarmed(self, deed):
        """A VuePoint that needs an arming for each key drops one, with no trace, while that is delayed."""
        is_unsent = any(not part.reached_at for part in (deed, *deed.parts))
        is_delayed = self.faults(DELAYS_BYTES, deed.began_at, deed.ended_at)
        return "keys-need-arming" in self.seat.readings and is_unsent and is_delayed

    def answer_may_be_enter(self, text, time):
        """Of a VuePoint's answer that has lost its first byte, Enter is left."""
        typed = (
            each for each in self.record.deeds if each.what == "entry" and time - 7 <= each.began_at <= time
        )
        digits = iter("".join(each.which for each in typed))
        is_vuepoint = self.seat.kind_name.startswith("vuepoint")
        return (
            is_vuepoint
            and all(digit in digits for digit in text)
            and self.faults(LOSES_BYTES, time - 2, time)
        )

    def is_banner(self, kind, code, since, until):
        """A terminal that cannot tell of its restart sends text as a scanner does."""
        return (
            kind == KEY
            and not self.kind.tells_restart
            and any(
                since <= time <= until and (code > 255 or code in text) for time, text in self.record.banners
            )
        )

    def banner_is_broken_up(self, until):
        return any(
            until - 8 <= time <= until
            and self.faults({"cut", "noise", "tear", "hang-up", "stop", "kill"}, time - 5, time + 0.1)
            for time, _ in self.record.banners
        )

    def limit(self, deed):
        if not self.kind.polled:
            return max(MAX_DELAY, self.unseen_wait) + 0.2
        if self.seat.longest_wait:
            return self.seat.longest_wait + 0.5
        return ENTRY_EXPIRY if deed.what == "entry" else MAX_POLLED_DELAY

    def continues_a_touch(self, deed):
        """A VuePoint reports no release, so two touches of one place are one if the gap went unheard."""
        before = [each for each in self.record.deeds if each.by_touch and each.time < deed.time][-1:]
        is_same = self.seat.kind_name.startswith("vuepoint") and before and before[0].which == deed.which
        return (
            deed.by_touch and is_same and self.faults(LOSES_BYTES | DELAYS_BYTES, before[0].time, deed.time)
        )

    def may_repeat(self, deed):
        """A held key's repeats pass for more keys when the first is lost, or when they are bunched."""
        is_held = (
            deed.what == "button"
            and not deed.by_touch
            and deed.ended_at >= deed.time + self.kind.first_repeat
        )
        return is_held and self.faults(LOSES_BYTES | DELAYS_BYTES, deed.time - 5, deed.ended_at)


def distinct_acts(case):
    """A client that has lost its memory may take the event on offer again."""
    acts = case.record.acts
    return [act for before, act in zip([None, *acts], acts, strict=False) if not is_retaken(before, act)]


def is_retaken(before, act):
    return before and before.memory != act.memory and before[2:5] == act[2:5]


def events_are_deeds(case):
    """Rules 1 and 2: each event is one deed, in order, and no older than it says."""
    deeds, first_free = case.record.deeds, 0
    made_at = {(serial - 1) % 65535 + 1: time for serial, time in case.record.made_at.items()}
    for act in distinct_acts(case):
        if act.kind in RELEASES:
            continue
        fitting = [
            (place, deed)
            for place, deed in enumerate(deeds)
            if deed.time <= min(act.time, made_at[act.sequence])
            and case.fits(deed, act.kind, act.code, act.text)
        ]
        claimed = -math.inf if act.age >= OLDEST_AGE else act.read_at - act.age - 0.1 - case.unseen_wait
        young = [(place, deed) for place, deed in fitting if last_moment(deed) >= claimed]
        if case.is_banner(act.kind, act.code, claimed, act.time):
            continue
        if free := [(place, deed) for place, deed in young if place >= first_free]:
            _, deed = best_guess(free, act)
            case.acted[deed], first_free = act, free[0][0] + 1
        elif cannot_be_known(case, act, claimed, made_at[act.sequence], [deed for _, deed in young]):
            continue
        elif any(place >= first_free for place, _ in fitting):
            yield "2: an event is older than its age", act.time, act
        else:
            yield f"1: an event is {'doubled' if young else 'invented'}", act.time, act


def cannot_be_known(case, act, claimed, made_at, deeds):
    # A finger that is still there after an outage is reported, and presses no button.
    stayed = act.kind == TOUCH and any(case.faults(LOSES_BYTES, each.time, each.ended_at) for each in deeds)
    return (
        stayed
        or (act.kind == ENTRY and case.answer_may_be_enter(act.text, made_at))
        or is_stray_digit(case, act, claimed)
        or is_piece_of_a_deed(case, act, claimed)
        or any(map(case.may_repeat, deeds))
        or case.banner_is_broken_up(made_at)
    )


def last_moment(deed):
    """A press that is first heard of in the middle of its hold is still being made."""
    return deed.ended_at if deed.what == "button" else deed.time


def best_guess(candidates, act):
    return min(candidates, key=lambda each: abs(each[1].time - (act.read_at - act.age)))


def is_stray_digit(case, act, claimed):
    """The keys of an entry are plain keys where a burst of text has come with them."""
    entries = (each for each in case.record.deeds if each.what == "entry" and each.began_at <= act.time)
    bunched = (each for each in entries if each.ended_at >= claimed and case.may_be_bunched(each))
    return act.kind == KEY and any(chr(act.code) in f"{each.which}\r" for each in bunched)


def is_piece_of_a_deed(case, act, claimed):
    """Of a key or a touch that sends several bytes, one that is left can be another key."""
    deeds = (each for each in case.record.deeds if claimed <= each.ended_at and each.time <= act.time)
    sendings = [(each.time, each.ended_at) for each in deeds]
    if case.kind.long_digits:
        digits = (part for each in case.record.deeds for part in each.parts)
        sendings += [(each.time, each.time) for each in digits if claimed <= each.time <= act.time]
    return act.kind == KEY and any(case.faults(LOSES_BYTES, start, end + 0.05) for start, end in sendings)


def tags_follow_deeds(case):
    """Rules 1 and 2, in the gateway and in the PLC."""
    for changes, extra in ((case.record.changes, 0), (case.record.plc_writes, PLC_DELAY)):
        used = set()
        for change in changes:
            if not change.value:
                continue
            button = {"jog": JOG, "run": RUN, "adds": ADD}.get(change.tag)
            event = (BUTTON, button, "") if button else (ENTRY, 0, str(change.value))
            wait = extra + (LONGEST_PULSE_WAIT if button == JOG else 0)
            fitting = [
                each for each in case.record.deeds if each.time <= change.time and case.fits(each, *event)
            ]
            timely = [each for each in fitting if last_moment(each) + case.limit(each) + wait >= change.time]
            if free := [each for each in timely if each not in used]:
                used.add(free[0])
            elif (
                case.banner_is_broken_up(change.time)
                or any(map(case.may_repeat, timely))
                or (not button and case.answer_may_be_enter(str(change.value), change.time))
            ):
                continue
            elif timely:
                yield "1: one deed changed a tag twice", change.time, change
            elif fitting and extra and change.tag == "run":
                yield "4: an old latch was set again", change.time, change
            else:
                yield (
                    f"{'2: a tag changed too late' if fitting else '1: nobody changed this tag'}",
                    change.time,
                    change,
                )


def sequences_name_one_event(case):
    """Rule 3."""
    seen = {}
    for act in distinct_acts(case):
        if act.sequence in seen and not (act.kind in RELEASES and case.record.flags & RECORD_LOST_FLAG):
            same = seen[act.sequence][3:5] == act[3:5]
            yield f"3: {'an event acted again' if same else 'a sequence was used twice'}", act.time, act
        seen[act.sequence] = act
    for row in case.record.journal:
        act = seen.get((row["serial"] - 1) % 65535 + 1)
        if act and (act.kind, act.code) != (row["kind"], row["code"]):
            yield "3: a sequence was used twice", act.time, row


def unreleased(seat, record):
    """Presses that a client took and whose release it is still owed."""
    held = {}
    for act in record.acts:
        if act.kind in RELEASES:
            held.pop((RELEASES[act.kind], act.code), None)
        elif always_has_release(seat, record, act):
            held[act.kind, act.code] = act
    return [] if record.flags & RECORD_LOST_FLAG else list(held.values())


def always_has_release(seat, record, act):
    if act.kind in (KEY, BUTTON) and seat.kind.releases:
        return seat.kind_name == "promotion" or (act.kind, act.code) == (BUTTON, JOG)
    return act.kind == TOUCH or (act.kind == BUTTON and act.row > 0 and act.column % 6 != 1)


def presses_are_released(case):
    """Rule 4."""
    for act in unreleased(case.seat, case.record):
        yield "4: a press has no release", act.time, act


def bits_need_a_finger(case):
    """Rule 4. A lost release holds the bit until the family's limit."""
    jogs = [each for each in case.record.deeds if case.fits(each, BUTTON, JOG, "")]
    for on, off in spans(case.record.bits, case.end):
        last = max((each.ended_at for each in jogs if each.time <= off), default=on)
        since = max(on, min(last, off))
        allowed = 2 * HOLD + case.unseen_wait + LONGEST_PULSE_WAIT
        allowed += sum(each.end - each.start for each in case.faults({"pause"}, since, off))
        if case.faults(LOSES_BYTES | {"tear"}, on - 1, since + 0.1):
            allowed += case.kind.longest_hold
        if off > since + allowed:
            yield "4: a bit stayed on with no finger", since + allowed, f"on from {on % 1000:.2f} s"
    in_plc = [each for each in case.record.plc_writes if each.tag == "jog"]
    if in_plc and in_plc[-1].value:
        yield "4: a bit was left on in the PLC", in_plc[-1].time, in_plc[-1]


def spans(changes, end):
    on = None
    for change in changes:
        if change.value and on is None:
            on = change.time
        elif not change.value and on is not None:
            yield on, change.time
            on = None
    if on is not None:
        yield on, end


def notices_are_true(case):
    """Rule 5: each "not sent" needs a deed of its own that did not act."""
    notices = [time for time, text in case.record.notices if "not sent" in text]
    writing = [each for each in case.record.deeds if each.what == "entry" or each.what == "button"]
    for time in notices:
        near = [
            each for each in writing if each.time <= time <= last_moment(each) + case.limit(each) + PLC_DELAY
        ]
        all_acted = all(surely_acted(case, each) for each in near)
        scanned = any(each.what == "scan" and each.time <= time < each.time + 3 for each in case.record.deeds)
        if near and all_acted and not scanned and not case.banner_is_broken_up(time):
            yield "5: a press shown as not sent acted", time, case.acted[near[-1]]


def surely_acted(case, deed):
    """Its event could be no other deed's, and no repeat of it can have passed for a press of its own."""
    if case.may_repeat(deed):
        return False
    if (act := case.acted.get(deed)) is None or act.kind not in (ENTRY, BUTTON):
        return False
    spare = (
        each for each in case.record.deeds if each not in case.acted and deed.time < each.time <= act.time
    )
    return not any(case.fits(each, act.kind, act.code, act.text) for each in spare)


def locks_hold(case):
    """Rule 6. A lock that no disk would take is lost with the process."""
    for lock in case.record.locks:
        unsaved = case.faults(HOLDS_UP_COMMITS, lock.start - 1, lock.start)
        for change in case.record.changes:
            if change.value and lock.start < change.time < lock.end:
                ends = case.faults({"stop", "kill"}, lock.start, change.time)
                if not (ends and any(lost_with_process(case, fault, ends[0]) for fault in unsaved)):
                    yield "6: a locked terminal took input", change.time, change


def lost_with_process(case, outage, end):
    if end.start > outage.end + 3:
        return False
    return case.group or outage.name == "full disk" or case.faults({"full disk"}, outage.start, end.start)


def follows_blind_writes(case, deed):
    """A slow Maple whose keypad stays on refuses, and counts, an entry that a write may have shortened."""
    delays = {"slow_answers", "answers_in_pieces", "short_turnaround", "long_turnaround"}
    is_slow = delays.intersection(case.seat.readings)
    if case.seat.kind_name == "maple block":  # its keypad is never off
        return deed.what == "entry" and "long_turnaround" in is_slow
    return deed.what == "entry" and "lock_empties_buffers" in case.seat.readings and bool(is_slow)


def follows_early_input(case, deed):
    """A key that came before the terminal was first online may have begun an entry, whose rest is refused."""
    first_key = min((each.began_at for each in case.record.deeds if not each.by_touch), default=math.inf)
    early = (
        time for time in case.record.discards if first_key <= time < ONLINE_BY and first_key < deed.began_at
    )
    return deed.what == "entry" and any(deed.began_at <= time + ENTRY_TAIL for time in early)


def may_end_a_first_entry(case, deed, events):
    """The first page cut an entry short, and a Maple that ignores an empty Enter hides where that ended."""
    if deed.what != "entry" or "empty_enter_is_ignored" not in case.seat.readings:
        return False
    lost = (each for each in case.record.deeds if each.what == "entry" and each not in events)
    return any(each.began_at <= ONLINE_BY and 0 < deed.began_at - each.ended_at < ENTRY_TAIL for each in lost)


def deeds_are_accounted_for(case):
    """Rule 7, and that nothing is lost in calm."""
    record, events = case.record, journal_by_deed(case)
    for deed in record.deeds:
        if deed in events or deed.refused or deed.wiped:
            continue
        disturbed = case.faults(
            LOSES_BYTES | DELAYS_BYTES | {"lock", "reload", "clock step"},
            min(deed.began_at - 12, unfinished_since(case, deed, events)),
            deed.ended_at + max(3, case.seat.longest_wait),
        )
        cannot_send = case.seat.in_plc and case.faults(HOLDS_UP_CLIENTS, deed.began_at - 5, deed.ended_at + 1)
        dies = case.faults({"stop", "kill"}, deed.time, (deed.reached_at or deed.time) + 1) or any(
            case.faults({"stop", "kill"}, each.start, each.end + 3)
            for each in case.faults(
                HOLDS_UP_COMMITS | {"pause"}, deed.time, (deed.reached_at or deed.time) + 1
            )
        )
        locked = any(lock.start <= deed.ended_at and deed.began_at <= lock.end + 5 for lock in record.locks)
        disturbed = disturbed or follows_blind_writes(case, deed) or follows_early_input(case, deed)
        disturbed = disturbed or may_end_a_first_entry(case, deed, events)
        if not (disturbed or locked or cannot_send or dies) and deed.began_at > ONLINE_BY:
            yield "7: a deed was lost in calm", deed.time, deed
        elif deed.reached_at and all(part.reached_at for part in deed.parts) and not dies:
            if case.faults({"cut", "noise", "power cycle", "tear"}, deed.began_at - 1, deed.ended_at + 1):
                continue  # its bytes may have joined the remains of others
            if case.continues_a_touch(deed):
                continue
            if not deed.saw_page:
                continue  # a pendant that asks the operator to wait sends its keys amid its own text
            start, end = min(each.reached_at for each in (deed, *deed.parts)), deed.reached_at + 2.5
            start -= ONE_RUN  # it can join a run that has just been counted
            for each in case.faults(DELAYS_BYTES, start, case.end):
                end += each.end - each.start if each.start <= end else 0
            if not any(start <= time <= end for time in record.discards):
                yield "7: input was discarded uncounted", deed.reached_at, deed
            elif not any(start <= time <= end for time, _ in record.notices):
                yield "7: input was discarded with no sign", deed.reached_at, deed
    if record.discard_rows < len(record.discards) and not case.faults({"stop", "kill"}, 0, case.end - 0.1):
        yield (
            "7: a discard is not in the journal",
            case.end,
            f"{record.discard_rows} of {len(record.discards)}",
        )


def unfinished_since(case, deed, events):
    """Digits whose Enter was lost stay in the field, and run into the next entry."""
    before = [each for each in case.record.deeds if each.what == "entry" and each.time < deed.time][-1:]
    return before[0].began_at if deed.what == "entry" and before and before[0] not in events else math.inf


def journal_by_deed(case):
    """The longest run of deeds that the journal has in their order, with those that clients took."""
    rows = [row for row in case.record.journal if row["kind"] not in RELEASES]
    found = set(case.acted)
    for row in rows:
        made_at = case.record.made_at.get(row["serial"], math.inf)
        fitting = [
            deed
            for deed in case.record.deeds
            if deed.time <= made_at and case.fits(deed, row["kind"], row["code"], row["text"])
        ]
        recent = [deed for deed in fitting if last_moment(deed) + case.limit(deed) >= made_at]
        found.update(recent or fitting[-1:])
    return found


def queues_deliver(case):
    """What is in the journal reaches a client that keeps up."""
    taken = {act.sequence for act in case.record.acts}
    roomy = case.seat.size > 100 and not case.seat.max_age and not case.record.flags & RECORD_LOST_FLAG
    for row in case.record.journal:
        made_at = case.record.made_at.get(row["serial"], case.end)
        if roomy and (row["serial"] - 1) % 65535 + 1 not in taken and made_at < case.end:
            yield "3: an event never reached the client", made_at, row
    if case.record.waiting:
        yield "3: the queue is stuck", case.end, f"{case.record.waiting} waiting"


def screens_heal(case):
    if case.record.text != case.record.wanted_text:
        yield "a screen did not heal", case.end, f"{case.record.text!r} for {case.record.wanted_text!r}"


CHECKS = [
    events_are_deeds,
    tags_follow_deeds,
    sequences_name_one_event,
    presses_are_released,
    bits_need_a_finger,
    notices_are_true,
    locks_hold,
    deeds_are_accounted_for,
    queues_deliver,
    screens_heal,
]
