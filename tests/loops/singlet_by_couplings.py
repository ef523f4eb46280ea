"""The example's singlet model in MS-bar, without its counterterms."""

import symbounce
from examples import singlet_one_loop as example

model = symbounce.Model(
    example.tree.subs(dict.fromkeys(example.fields[2:], 0)) + example.loops,
    example.model.fields,
    {symbol: example.model.defaults[symbol.name] for symbol in example.model.parameters},
)
