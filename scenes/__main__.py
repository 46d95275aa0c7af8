# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes small captures with the traits of real signals, radios and files, and judges `berd decode` on each.

    ./run scenes                 the groups that the receiver is meant to pass
    ./run scenes air band        some groups
    ./run scenes --seeds 3 --keep build/scene tone:dbc=-10,at=0.4

After a failure a scene's control runs too, if it has one: the same capture after a plain correction with
known parameters. If that decodes, so can the scene. A scene that needs others' recordings looks in
$BERD_SHARED/data/captures, and is skipped without them. The exit status is 1 if a scene fails.
"""

import argparse
import shlex
import sys
import tempfile
from collections import Counter
from pathlib import Path

from .case import Unavailable
from .groups import READ
from .play import play
from .registry import GROUPS, parse


def listing() -> str:
    lines = [f"  {name:10}{(module.__doc__ or '').splitlines()[0]}" for name, module in READ.items()]
    return "\n".join(["groups, which are all played by default:", *lines])


def parser() -> argparse.ArgumentParser:
    flags = argparse.ArgumentParser(
        "./run scenes", description=__doc__, epilog=listing(), formatter_class=argparse.RawTextHelpFormatter
    )
    flags.add_argument("names", nargs="*", default=list(READ), metavar="GROUP or SCENE[:KEY=VALUE,...]")
    flags.add_argument("--seed", type=int, default=1, metavar="N", help="the first seed (default 1)")
    flags.add_argument("--seeds", type=int, default=1, metavar="N", help="how many seeds (default 1)")
    flags.add_argument(
        "--keep", type=Path, metavar="DIR", help="leave the last input there, and print its command"
    )
    flags.add_argument("--list", action="store_true", help="print the scenes, and do not play them")
    return flags


def report(text: str, seed: int, keep: Path | None) -> str:
    """Plays one scene and prints its line. It gives that line's first word."""
    with tempfile.TemporaryDirectory() as scratch:
        try:
            passed, figures, case = play(text, seed, keep or Path(scratch))
        except Unavailable as reason:
            print(f"skip {text} seed {seed}: {reason}", flush=True)
            return "skip"
    word = "pass" if passed else "FAIL"
    print(f"{word} {text} seed {seed}: {figures}", flush=True)
    if keep:
        print("     berd decode", shlex.join(map(str, case.arguments)))
    return word


def main(argv: list[str] | None = None) -> int:
    args = parser().parse_intermixed_args(argv)
    texts = [text for name in args.names for text in GROUPS.get(name, [name])]
    if args.seed < 0 or args.seeds < 1:
        parser().error("--seed must be at least 0, and --seeds at least 1")
    try:
        for text in texts:
            parse(text)
        if args.keep:
            args.keep.mkdir(parents=True, exist_ok=True)
    except (OSError, ValueError) as error:
        parser().error(str(error))
    if args.list:
        print(*texts, sep="\n")
        return 0
    seeds = range(args.seed, args.seed + args.seeds)
    counts = Counter(report(text, seed, args.keep) for text in texts for seed in seeds)
    print(f"{counts['pass']} passed, {counts['FAIL']} failed, {counts['skip']} skipped")
    return int(counts["FAIL"] > 0)


if __name__ == "__main__":
    sys.exit(main())
