"""Permission to move, given only while every unit can still end its day.

The dispatcher keeps a *witness*: an order of moves that empties the railway. It grants a move if
the witness still works with that move made first, or if a search from the state after it finds
another. The witness's own next move is always granted, so no limit on the search can cause a
deadlock; a limit only refuses some moves that were safe.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from railsim.simulation.moves import Board, Day

EXPANSIONS = 100
"""The most single moves that one search tries."""

PUT_OFF = 40
"""The most moves of the witness that may be waiting at once for a move made out of turn."""


class Move(NamedTuple):
    """A unit takes its next `step`, or runs to `step` at the end of its tour while others stand."""

    unit: int
    step: int


class Dispatcher:
    def __init__(
        self, days: Sequence[Day], witness: Sequence[Move], expansions: int = EXPANSIONS
    ) -> None:
        self.board, self.expansions = Board(days), expansions
        self._witness = list(witness)[::-1]  # the next move is the last
        self._hopeless: set[tuple[int, ...]] = set()

    def grant(self, unit: int, step: int) -> bool:
        """Make a unit's next contested move, if it is safe."""
        board = self.board
        if board.at[unit] != step - 1 or not board.can_step(unit):
            return False
        board.history.clear()
        is_next = bool(self._witness) and self._witness[-1] == (unit, step)
        if is_next:
            self._witness.pop()
        holds = is_next or self._witness_holds(Move(unit, step))
        board.move(unit, step)
        if holds:
            return True
        way_out = search(board, self.expansions, self._hopeless)
        if way_out is None:
            board.undo(0)
            return False
        ends = {each: board.days[each].tours[board.at[each]].last for each in board.on_line}
        later = (m for m in self._witness if m.step > ends.get(m.unit, board.at[m.unit]))
        self._witness = [*later, *way_out[::-1]]
        return True

    def _witness_holds(self, made: Move) -> bool:
        """Follow the witness, putting off the moves that `made` bars, until it has caught up.

        The same moves in another order can leave trains in another order on plain track. So the
        rest of the witness holds only if every unit is then where the witness would have put it.
        """
        board, witness = self.board, self._witness
        mark, place, passed = len(board.history), len(witness), False
        board.move(*made)
        done: list[Move] = []
        waiting: list[Move] = []
        while place and (waiting or not passed) and len(waiting) <= PUT_OFF:
            place -= 1
            move = witness[place]
            passed |= move.unit == made.unit and move.step >= made.step
            if move.step <= board.at[move.unit]:
                continue
            if _try(board, move):
                done.append(move)
                if waiting:
                    _try_again(board, waiting, done)
            else:
                waiting.append(move)
        reached = list(board.at)
        board.undo(mark)
        if waiting:
            return False
        for move in reversed(witness[place:]):
            if move.step > board.at[move.unit]:
                board.move(*move)
        same = board.at == reached
        board.undo(mark)
        if same:
            witness[place:] = done[::-1]
        return same


def search(board: Board, expansions: int, hopeless: set[tuple[int, ...]]) -> list[Move] | None:
    """Moves that take every unit on the line off it, or None if none were found.

    Units that can finish while the others stand are removed, over and over. Then single moves are
    tried depth first, the earliest planned first. States from which all fail join `hopeless`.
    """
    start = len(board.history)
    moves: list[Move] = []
    branches: list[tuple[tuple[int, ...], int, int, Iterator[Move]]] = []
    while True:
        moves += _finish_alone(board)
        if not board.on_line:
            board.undo(start)
            return moves
        if (state := tuple(board.at)) not in hopeless:
            branches.append((state, len(board.history), len(moves), iter(_next_moves(board))))
        while branches and (move := next(branches[-1][3], None)) is None:
            hopeless.add(branches.pop()[0])
        expansions -= 1
        if not branches or expansions < 0:
            board.undo(start)
            return None
        assert move is not None
        board.undo(branches[-1][1])
        moves[branches[-1][2] :] = [move]
        board.move(*move)


def first_witness(days: Sequence[Day]) -> list[Move]:
    """The planned order of moves. Where that would lock, the line is emptied just before."""
    board = Board(days)
    planned = sorted(
        (time, unit, number)
        for unit, day in enumerate(days)
        for number, time in _in_order(day)
        if day.steps[number].contested
    )
    to_come = [Move(unit, step) for _, unit, step in planned]
    done: list[Move] = []
    while to_come:
        marks = _follow(board, to_come, done)
        floor, back = len(done) - len(marks), 1
        while (way_out := search(board, EXPANSIONS, set())) is None:
            keep = max(len(marks) - back, 0)
            board.undo(marks[keep])
            del marks[keep:], done[floor + keep :]
            back *= 2
        if not marks:
            unit = to_come[0].unit
            way_out = [Move(unit, days[unit].tours[board.at[unit]].last)]
        for move in way_out:
            board.move(*move)
        done += way_out
        to_come = [move for move in to_come if move.step > board.at[move.unit]]
    return done


def _in_order(day: Day) -> Iterator[tuple[int, float]]:
    """Each step with its planned time, or that of the one before if it is later."""
    latest = float("-inf")
    for number, step in enumerate(day.steps[1:], 1):
        latest = max(latest, step.time)
        yield number, latest


def _follow(board: Board, moves: Sequence[Move], done: list[Move]) -> list[int]:
    """Make `moves` as nearly in order as they can be, and give the board's mark before each."""
    marks: list[int] = []
    waiting: list[Move] = []
    for move in moves:
        waiting.append(move)
        while True:
            mark = len(board.history)
            made = next((each for each in waiting if _try(board, each)), None)
            if made is None:
                break
            waiting.remove(made)
            done.append(made)
            marks.append(mark)
        if len(waiting) > 10 * PUT_OFF:
            break
    return marks


def _try(board: Board, move: Move) -> bool:
    unit, step = move
    here = board.at[unit]
    if step == here + 1:
        possible = board.can_step(unit)
    elif here < step:
        possible = step == board.days[unit].tours[here].last and board.can_finish(unit)
    else:
        return True
    if possible:
        board.move(unit, step)
    return possible


def _try_again(board: Board, waiting: list[Move], done: list[Move]) -> None:
    while made := next((move for move in waiting if _try(board, move)), None):
        waiting.remove(made)
        done.append(made)


def _finish_alone(board: Board) -> Iterator[Move]:
    while (unit := next(filter(board.can_finish, sorted(board.on_line)), None)) is not None:
        move = Move(unit, board.days[unit].tours[board.at[unit]].last)
        board.move(*move)
        yield move


def _next_moves(board: Board) -> list[Move]:
    moves = [Move(unit, board.at[unit] + 1) for unit in board.on_line if board.can_step(unit)]
    return sorted(moves, key=lambda move: (board.days[move.unit].steps[move.step].time, move))
