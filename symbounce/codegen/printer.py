"""From graph nodes to statements, in any of the languages."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from .graph import Graph

EXPRESSION_WIDTH = 70  # leaves room for the indent and the target within 100 columns
# How tightly each operation binds, to know where parentheses are needed.
_SUM, _PRODUCT, _POWER, _ATOM = range(4)


def reachable(graph: Graph, roots: Iterable[int], stop: Mapping[int, str]) -> Counter[int]:
    """How often each node is used on the way to `roots`. Nodes in `stop` are not opened."""
    uses: Counter[int] = Counter()
    stack = list(roots)
    while stack:
        node = stack.pop()
        uses[node] += 1
        if uses[node] == 1 and node not in stop:
            stack.extend(graph.nodes[node].arguments)
    return uses


class Printer:
    """Writes one function body. A node gets a name if it is shared or too long to read."""

    def __init__(self, graph: Graph, named: Mapping[int, str]) -> None:
        self._graph, self._named = graph, named
        self._language = graph.language
        self._text: dict[int, tuple[str, int]] = {}
        self.lines: list[str] = []
        self.temporaries = 0

    def assign(self, targets: Sequence[tuple[str, int]]) -> None:
        """Write `target = node` for each pair, each right after what it needs."""
        uses = reachable(self._graph, (node for _, node in targets), self._named)
        for target, root in targets:
            stack = [root]
            while stack:
                node = stack[-1]
                arguments = () if node in self._named else self._graph.nodes[node].arguments
                if missing := [a for a in arguments if a not in self._text]:
                    stack.extend(reversed(missing))
                    continue
                if stack.pop() not in self._text:
                    self._write(node, shared=uses[node] > 1)
            self.lines.append(f"{target} = {self._text[root][0]}")

    def _write(self, index: int, shared: bool) -> None:
        operation, arguments, text, _ = self._graph.nodes[index]
        if index in self._named or not arguments:
            self._text[index] = self._named.get(index, text), _ATOM
            return
        if operation == "negative":
            self._text[index] = "-" + self._operand(arguments[0], _PRODUCT), _SUM
            if shared:  # Sums print their terms without the sign, so name what is behind it.
                self._name(arguments[0])
                self._text[index] = "-" + self._text[arguments[0]][0], _SUM
            return
        if operation == "sum":
            self._text[index] = self._sum(arguments), _SUM
        elif operation in ("*", "/", "**"):
            level = _POWER if operation == "**" else _PRODUCT
            self._shorten(arguments)
            left = self._operand(arguments[0], _ATOM if operation == "**" else _PRODUCT)
            right = self._operand(arguments[1], level + 1)
            template = self._language.power if operation == "**" else f"{{0}} {operation} {{1}}"
            self._text[index] = template.format(left, right), level
        else:
            self._text[index] = self._call(text, arguments), _ATOM
        if shared or self._language.must_be_named(text):
            self._name(index)

    def _call(self, template: str, arguments: tuple[int, ...]) -> str:
        for position, argument in enumerate(arguments):
            if template.count(f"{{{position}}}") > 1:
                self._name(argument)
        self._shorten(arguments, EXPRESSION_WIDTH - len(template) + 3 * len(arguments))
        # An operand needs no parentheses if it is a whole argument of the call.
        exposed = re.sub(r"(?:\w\(|, )\{\d+\}(?=[,)])", "", template)
        levels = [_ATOM if f"{{{i}}}" in exposed else _SUM for i in range(len(arguments))]
        return template.format(
            *(self._operand(a, level) for a, level in zip(arguments, levels, strict=True))
        )

    def _shorten(self, arguments: tuple[int, ...], room: int = EXPRESSION_WIDTH - 8) -> None:
        """Name the longest arguments, until all fit into `room`."""
        for argument in sorted(arguments, key=lambda a: -len(self._text[a][0])):
            if sum(len(self._text[a][0]) for a in arguments) > room:
                self._name(argument)

    def _operand(self, index: int, level: int) -> str:
        if len(self._text[index][0]) > EXPRESSION_WIDTH - 12:
            self._name(index)
        text, own = self._text[index]
        return text if own >= level else f"({text})"

    def _sum(self, terms: tuple[int, ...]) -> str:
        text, name = "", None
        for term in terms:
            negated, bare = (False, term) if term in self._named else self._graph.unsigned(term)
            operand = self._operand(bare, _PRODUCT)
            if len(text) + len(operand) + 3 > EXPRESSION_WIDTH:
                if name:
                    self.lines.append(f"{name} = {text}")
                text = name = name or self._declare(text)
            text += f" {'-' if negated else '+'} {operand}" if text else "-" * negated + operand
        return text

    def _declare(self, value: str) -> str:
        """Returns the name of a new temporary."""
        self.temporaries += 1
        name = f"t{self.temporaries}"
        self.lines.append(self._language.declaration(name, value))
        return name

    def _name(self, index: int) -> None:
        text = self._text[index][0]
        if not text.isidentifier() and self._graph.nodes[index].arguments:
            self._text[index] = self._declare(text), _ATOM
