"""The style sheet. Every rule stands under `.pearl-report`, so that a notebook around it is left alone."""

from pearl_lattice.report.markup import FONT

_RULES = f"""
& {{ --pearl: #1f6bd0; --heard: #b4530a; --added: #8438c9; --good: #1a7f45; --bad: #c62f35; --line: #8b95a155;
  --faint: #737d89; font: 14px/1.45 {FONT}; text-align: left }}
& h1 {{ font-size: 20px; margin: 0 0 4px }}
& h2 {{ font-size: 16px; margin: 26px 0 6px }}
& h3 {{ font-size: 12px; margin: 16px 0 6px; color: var(--faint); text-transform: uppercase; letter-spacing: .04em }}
& p {{ margin: 4px 0 }}
& .note {{ color: var(--faint); font-size: 13px }}
& .beneath {{ max-width: 360px }}
& .scroll {{ overflow-x: auto; max-width: 100% }}
& .columns {{ display: flex; flex-wrap: wrap; gap: 0 44px }}
& .columns > div {{ min-width: 0; max-width: 100% }}
& .columns > .rest {{ flex: 1 1 420px }}
& del {{ color: var(--faint) }}
& del.wrong {{ color: var(--bad) }}
& .lattice + .lattice {{ margin-top: 10px }}
& details {{ border-top: 1px solid var(--line); padding: 8px 0 }}
& details[open] {{ padding-bottom: 20px }}
& summary {{ cursor: pointer; overflow-wrap: anywhere }}
& .strings {{ display: grid; grid-template-columns: 84px 1fr; margin: 4px 0 0; overflow-wrap: anywhere }}
& mark {{ background: none; font-weight: 600 }}
& mark.pearl {{ color: var(--pearl) }}
& mark.recognizer {{ color: var(--heard) }}
& mark.wrong {{ color: var(--bad); text-decoration: underline wavy }}
& .badge {{ border: 1px solid; border-radius: 9px; padding: 0 8px; margin-left: 6px; font-size: 12px;
  color: var(--faint); white-space: nowrap }}
& .complete, & .fixed {{ color: var(--good) }}
& .rejected, & .broken {{ color: var(--bad) }}
& table {{ border-collapse: collapse; font-variant-numeric: tabular-nums }}
& td, & th {{ padding: 1px 12px 1px 0; text-align: left; font-weight: 400; vertical-align: baseline }}
& th {{ color: var(--faint); font-size: 12px }}
& .number {{ text-align: right; white-space: nowrap }}
& .total td {{ border-top: 1px solid var(--line); font-weight: 600 }}
& .bar {{ width: 110px; padding: 0; vertical-align: middle }}
& .bar div {{ height: 12px; background: var(--pearl) }}
& .bar.against {{ text-align: right; border-right: 1px solid var(--faint) }}
& .bar.against div {{ background: var(--heard); margin-left: auto }}
& th.bar {{ padding: 0 4px; width: 102px }}
& .changes td {{ border-top: 1px solid var(--line); padding: 4px 18px 4px 0 }}
& .changes .badge {{ margin: 0 }}
& .changes .kept .badge, & .changes .for b {{ color: var(--good) }}
& .changes .against b {{ color: var(--bad) }}
& .changes .swap {{ border-radius: 4px; padding: 1px 4px; background: color-mix(in srgb, var(--faint) 14%, Canvas) }}
& .changes .reason {{ max-width: 280px }}
& .changes .for, & .changes .against {{ font-size: 13px; white-space: nowrap }}
& .setups {{ margin: 14px 0 }}
& .setups td, & .setups th {{ padding: 4px 10px; border-bottom: 1px solid var(--line) }}
& .setups .best td {{ font-weight: 600; background: color-mix(in srgb, var(--good) 12%, Canvas) }}
& pre {{ white-space: pre-wrap; overflow-wrap: anywhere; margin: 0 }}
& .words {{ display: flex; flex-wrap: wrap; gap: 6px 8px }}
& .word {{ text-align: center; min-width: 32px; overflow-wrap: anywhere }}
& .word small {{ display: block; color: var(--faint); font-size: 11px }}
& .word .meter {{ height: 4px; background: var(--line) }}
& .word .meter div {{ height: 4px; background: var(--good) }}
& .word.doubtful .meter div {{ background: var(--bad) }}
& .word.added {{ color: var(--added); font-weight: 600 }}
& .word.unknown {{ font-style: italic }}
& .word.break {{ border-left: 2px solid var(--bad); padding-left: 6px }}
& svg {{ display: block; max-width: none }}
& .lattice text {{ text-anchor: middle; fill: currentColor }}
& .lattice .name {{ text-anchor: start; fill: var(--faint) }}
& .lattice .time {{ fill: var(--faint); font-size: 11px }}
& .lattice path {{ fill: none; stroke: var(--line) }}
& .lattice .tick {{ stroke-dasharray: 2 3 }}
& .lattice .pearl {{ --ink: var(--pearl) }}
& .lattice .recognizer {{ --ink: var(--heard) }}
& .lattice .added {{ --ink: var(--added) }}
& .lattice .rival {{ --ink: var(--faint) }}
& .lattice .track {{ stroke: var(--ink); stroke-width: 2 }}
& .lattice rect {{ stroke: var(--ink); fill: color-mix(in srgb, var(--ink) 8%, Canvas) }}
& .lattice .differs rect {{ fill: var(--ink) }}
& .lattice .differs text {{ fill: Canvas }}
& .lattice .added rect {{ stroke: CanvasText; stroke-width: 1.5; stroke-dasharray: 4 3; fill: var(--ink) }}
& .lattice .added text {{ fill: Canvas }}
& .lattice .likely rect {{ fill: color-mix(in srgb, var(--ink) 28%, Canvas) }}
& .lattice .possible rect {{ stroke-opacity: .55 }}
& .lattice .remote rect {{ stroke-opacity: .25; fill: Canvas }}
& .lattice .remote text {{ fill: var(--faint) }}
"""
STYLE = _RULES.replace("&", ".pearl-report")
PAGE_STYLE = """
:root { color-scheme: light dark }
body { margin: 20px 28px }
@media (prefers-color-scheme: dark) { body.pearl-report { --pearl: #6aa9f7; --heard: #f0a05a; --added: #c79af5;
  --good: #58c488; --bad: #f4777c; --faint: #9aa4b0 } }
"""
