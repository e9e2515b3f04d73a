"""Tokens, read with an eye on what the parser can take next. That is what makes keywords contextual."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Container, Mapping
from functools import cached_property

from schedlang.grammar.diagnostics import Source, Span, fault

END = "_END"
END_OF_FILE = "$END"
OPEN_QUOTES = '"“„”'
BLANK = r"(?:[^\S\n]|[\u200b\ufeff])*+"
COMMENT = r"(?:#[^\n]*+)?"
# \w misses the combining marks that many scripts need; `_word` turns away what else this lets in.
LETTER = r"(?:\w|[^\x00-\xff\s\u2000-\u2bff\ufeff])"
STRING = r'"(?:[^"\n]|"")*+"|[“„”][^“”"\n]*+[“”"]'
NUMBER = r"[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?|(?<![\w\]”\"])\.[0-9]+"
DURATION = r"(?:[0-9]+(?:\.[0-9]+)?(?i:min|[wdhms]))+"
CLOCK = r"[0-9]{1,2}:[0-9]{2}(?::[0-9]{2})?"
DATE = rf"[0-9]{{4}}-[0-9]{{2}}-[0-9]{{2}}(?:(?:T|[^\S\n]+){CLOCK}Z?)?"

TABLE_ITEM = re.compile(rf"{STRING}|#.*|;|[^\s;#]+")
_TOKEN = re.compile(
    rf"{BLANK}{COMMENT}(?:(?P<word>{LETTER}+)|(?P<end>[\n;])|(?P<string>{STRING})|(?P<sign>\.\.|[<>=!]=|.)|\Z)"
)
PLAIN_STEP = re.compile(r"(\w++) +(on) +(\w++) +(takes) +([0-9]++)", re.ASCII)
_PLAIN_STEP_AHEAD = re.compile(
    rf"\s*+(?P<step>{PLAIN_STEP.pattern}) *+(?:[;}}]|\n(?!\s*+(?:(?i:or)\b|[#{{]|[^ -~])))", re.ASCII
)
PLAIN_WAY = re.compile(r"or +(on) +([A-Za-z_]\w*+) +(?:(uses) +([A-Za-z_]\w*+) +)?(takes) +([0-9]++)", re.ASCII)
# The last alternative is left out, since more may belong to it.
_PLAIN_WAYS = re.compile(rf"(?:{PLAIN_WAY.pattern}[ \n]++(?=or )){{8,}}", re.ASCII)
_QUANTITY = re.compile(
    rf"(?:(?P<DATE>{DATE})|(?P<CLOCK>{CLOCK})|(?P<DURATION>{DURATION})|(?P<NUMBER>{NUMBER}))(?!{LETTER})"
)
_CONTINUATION = re.compile(rf"(?:{BLANK}{COMMENT}\n)*+{BLANK}(?:(?i:or)(?!{LETTER}|\.)|\{{)")
_TABLE_BODY = re.compile(rf'\{{(?:[^}}"#{{]++|{STRING}|#[^\n]*+)*+\}}')
_NAME_AT_START = re.compile(
    rf"[.\[]|{BLANK}(?i:directly\s+)?(?i:before)[^\S\n]+(?:{LETTER}++|{STRING}){BLANK}(?:[\n;#}}.\[(]|(?i:lag)\b|\Z)"
)
# Among steps, only the whole phrase tells a rule from a step called `all` or `same`.
_CHOICE = re.compile(
    r"(?:(?:exactly|at +least|at +most) +one +of|all +or +none +of|same +machine|different +machines)\b".replace(
        " ", r"[^\S\n]"
    ),
    re.IGNORECASE,
)
_PARAM = re.compile(r"(?i:\bparam)[^\S\n]+(\w+)[^\S\n]*=")
_NEXT_WORD = re.compile(rf"{BLANK}(\w+)")
_MISSPELT_DATE = re.compile(r"[0-9]{4}([-/.])[0-9]{1,2}\1[0-9]{1,2}\b|[0-9]{1,2}([-/.])[0-9]{1,2}\2[0-9]{4}\b")
_DATE_WITH_OFFSET = re.compile(rf"{DATE}(?<=:[0-9]{{2}})[-+][0-9]{{2}}:?[0-9]{{2}}(?![\w.])")
_LOOP_HEAD = re.compile(rf"{BLANK}{LETTER}+\s+(?i:in)(?!{LETTER})")
_NO_OPERAND = re.compile(rf"{BLANK}(?:[\n;#,)}}\[*/+<>=]|\.(?![0-9])|\Z)")
_SIGN_SPELLINGS = {"≤": "<=", "≥": ">=", "≠": "!=", "−": "-", "–": "-", "×": "*", "…": ".."}
_KEYWORD_SPELLINGS = {"minimise": "minimize", "maximise": "maximize"}
_STAND_ALONE = {"or", "optional", "pausable", "blocking", "no_wait", "no_idle", "satisfy"}
_CONTINUING = {",", "or", "and", "implies", "then"}
# These are keywords only in such statements. Elsewhere they may be the amount in `uses crew lots`.
_OWN_STATEMENTS = {
    **dict.fromkeys(("attended", "starts", "batches", "setup_uses"), ("MACHINE", "RESOURCE", "WORKER", "EXECUTOR")),
    **dict.fromkeys(("started", "ended", "remaining", "stopped", "made", "scrapped", "finished"), ("ACTUAL",)),
    **dict.fromkeys(("every", "since"), ("SHIFT",)),
    "lots": ("ROUTE", "PROJECT", "PRODUCT"),
    "by": ("FOR",),
    "lapsing": ("PIN", "PREFER"),
}
# A name follows these, which tells them from a step or an amount that is called the same.
_BEFORE_A_NAME = {"holds", "worker", "delivery", "actual", "gives", "of", "carries", "dates", "decimal", "formulas"}
_BEFORE_A_NAME |= {"consumes", "produces"}
# Models that are older than these words may have them as variables, as in `uses steel lead`.
_LATER_WORDS = {"counted", "lead", "buffer", "just_in_time", "quantity", "each", "waits", "efficiency", "available"}
_LATER_WORDS |= {"zone", "unbooked", "down", "split", "overtime", "service", "worked", "campaigns"}
_LATER_FLAGS = {"relieved", "unmixed", "on_arrival"}
# A name after these may be followed by its amount.
_BEFORE_AN_AMOUNT = {"USES", "GIVES", "SETUP_USES", "HOLDS", "CONSUMES", "PRODUCES", "DELIVERY"}
_GOES_ON_A_STEP = re.compile(
    rf"{BLANK}(?i:on|takes|uses|gives|after|or|size|cycle|release|deadline|due|weight|family|value|budget|at|optional"
    rf"|pausable|blocking|from|to)(?!{LETTER})"
)
_A_NAME = re.compile(rf"{BLANK}(?:{LETTER}|[{OPEN_QUOTES}(])")
_IN_LINE = rf'(?:{STRING}|[^\n;#"“„”])'
_LAST_EVENT = rf'(?:{STRING}|[(\[][^\n(\[]*?[)\]]|[^\n;#,"“„”(\[])'
_WHOLE_HOLD = re.compile(
    rf"(?!{_IN_LINE}*\btakes\b){_IN_LINE}+\bfrom\b{_IN_LINE}+\bto\b{_LAST_EVENT}++(?:[\n;#]|\Z)", re.IGNORECASE
)
_COUNT_AT_END = re.compile(r"(?:[\s,][0-9]+|\))\s*of\Z", re.IGNORECASE)
_VARIABLE = r"(?i)\b(?:param|for)\s+{0}\b|\bproduct\b[^{{(]*\([^)]*\b{0}\b"
_A_NUMBER = re.compile(rf"{BLANK}[0-9]")
MOST_NESTING = 50


class Token:
    __slots__ = ("span", "text", "type")

    def __init__(self, kind: str, text: str, span: Span) -> None:
        self.type = kind
        self.text = text
        self.span = span


def unquoted(text: str) -> str:
    inner = text[1:-1].replace('""', '"') if text[0] == '"' else text[1:-1]
    return plain_name(inner)


def plain_name(text: str) -> str:
    """One spelling for names that look the same."""
    return text if text.isascii() else unicodedata.normalize("NFC", text).replace("\xa0", " ").replace("\u202f", " ")


class Scanner:
    def __init__(self, source: Source, terminals: Mapping[str, str], whole_steps: bool) -> None:
        self.source = source
        self.terminals = terminals
        self.whole_steps = whole_steps
        self.position = 0
        self.open_brackets = 0
        self.open_blocks = 0
        self.at_statement_start = True
        self.line_goes_on = False
        self.opener = self.last_keyword = ""
        self._variables: dict[str, bool] = {}

    def next(self, acceptable: Container[str]) -> Token:
        text = self.source.text
        if self.at_statement_start and self.whole_steps and "PLAIN_STEP" in acceptable and self.open_blocks:
            if step := _PLAIN_STEP_AHEAD.match(text, self.position):
                self.position, self.at_statement_start, self.line_goes_on = step.end("step"), False, False
                return Token("PLAIN_STEP", step["step"], Span(self.source, *step.span("step")))
        while True:
            match = _TOKEN.match(text, self.position)
            assert match is not None
            kind = match.lastgroup
            self.position = match.end()
            if kind != "end":
                break
            if not self.at_statement_start and (match["end"] == ";" or not self._line_continues()):
                return self._end(match.start("end"))
        if kind is None:
            if not self.at_statement_start:
                return self._end(len(text.rstrip()))
            return Token(END_OF_FILE, "", Span(self.source, len(text.rstrip()), len(text)))
        start, written = match.start(kind), match[kind]
        if written == "}" and not self.at_statement_start:
            self.position = start
            return self._end(start)
        if (
            written == "or"
            and self.whole_steps
            and "PLAIN_WAYS" in acceptable
            and (run := _PLAIN_WAYS.match(text, start))
        ):
            self.position, self.line_goes_on = run.end(), True
            return Token("PLAIN_WAYS", written, Span(self.source, *run.span()))
        if written[0] in "0123456789." and "NUMBER" in acceptable and (quantity := _QUANTITY.match(text, start)):
            if quantity.lastgroup == "NUMBER" and (date := _MISSPELT_DATE.match(text, start)):
                advice = "write a date as 2027-03-05, and arithmetic with spaces"
                raise fault(Span(self.source, *date.span()), f"`{date[0]}` looks like a date", advice)
            if quantity.lastgroup == "DATE" and (date := _DATE_WITH_OFFSET.match(text, start)):
                advice = "write the plant's own time, and arithmetic with spaces"
                raise fault(Span(self.source, *date.span()), f"`{date[0]}` looks like a time with an offset", advice)
            self.position = quantity.end()
            kind, written = str(quantity.lastgroup), quantity[0]
        elif kind == "word":
            kind, written = self._word(written, start, acceptable)
        elif kind == "string":
            kind, written = "STRING", unquoted(written)
        else:
            return self._sign(written, start, acceptable)
        if self.at_statement_start:
            self.opener, self.at_statement_start = kind, False
        self.line_goes_on = written in _CONTINUING and kind != "NAME" and kind != "STRING"
        return Token(kind, written, Span(self.source, start, self.position))

    def skip_statement(self, start: int) -> None:
        """Move past the faulty statement that began at `start`, blocks included."""
        text, depth, failed_at = self.source.text, 0, self.position
        self.position, self.open_brackets, self.line_goes_on = start, 0, False
        while (match := _TOKEN.match(text, self.position)) and match.lastgroup:
            written = match[match.lastgroup]
            if written == "}" and depth == 0 and self.open_blocks:
                break
            self.position = match.end()
            depth = max(0, depth + (written == "{") - (written == "}"))
            if match.lastgroup != "end":
                self.line_goes_on = written.lower() in _CONTINUING
            elif depth == 0 and self.position >= failed_at and not self._line_continues():
                break
        self.at_statement_start = True

    def _line_continues(self) -> bool:
        return bool(self.line_goes_on or self.open_brackets or _CONTINUATION.match(self.source.text, self.position))

    def _end(self, at: int) -> Token:
        self.at_statement_start = True
        return Token(END, "", Span(self.source, at, at))

    def _word(self, word: str, start: int, acceptable: Container[str]) -> tuple[str, str]:
        if not word.isascii():
            for offset, character in enumerate(word):
                if character != "_" and unicodedata.category(character)[0] not in "LMN":
                    raise self._stray(character, start + offset)
            return "NAME", plain_name(word)
        keyword = word.lower()
        keyword = _KEYWORD_SPELLINGS.get(keyword, keyword)
        terminal = self.terminals.get(keyword)
        if (
            terminal is None
            or terminal not in acceptable
            or ("NAME" in acceptable and self._is_name(keyword, acceptable))
        ):
            return "NAME", word
        self.last_keyword = self.last_keyword if keyword in ("from", "to", "of", "default", "relieved") else terminal
        return terminal, keyword

    def _is_name(self, keyword: str, acceptable: Container[str]) -> bool:
        """Decides, by what follows, where both the keyword and a name would do."""
        text, after = self.source.text, self.position
        if keyword == "for":
            return not _LOOP_HEAD.match(text, after)
        if keyword == "default":
            # It is the amount in `uses crew default`, if the model has a variable of that name.
            return self._is_variable("default") and not _A_NUMBER.match(text, after)
        if keyword in _OWN_STATEMENTS:
            return self.opener not in _OWN_STATEMENTS[keyword]
        if keyword in _BEFORE_A_NAME:
            return not self._has_its_name(keyword, "PLAIN_STEP" in acceptable)
        if self.at_statement_start and "PLAIN_STEP" in acceptable:
            return not _CHOICE.match(text, after - len(keyword))
        if self.at_statement_start:
            return bool(_NAME_AT_START.match(text, after))
        if keyword in _STAND_ALONE:
            return False
        if keyword in _LATER_FLAGS:
            return self._is_variable(keyword)
        if keyword in _LATER_WORDS:
            return self.last_keyword in _BEFORE_AN_AMOUNT and not self._has_its_value(keyword, after)
        # In `uses crew size due 5` the param `size` is the amount, since `due` cannot be its value.
        following = _NEXT_WORD.match(text, after)
        if following and keyword in self._params and self._is_keyword_at(following):
            return following[1].lower() not in self._params and not text.startswith("(", following.end())
        return bool(_NO_OPERAND.match(text, after))

    def _is_keyword_at(self, word: re.Match[str]) -> bool:
        keyword, text = word[1].lower(), self.source.text
        if keyword in _BEFORE_A_NAME:
            return bool(_A_NAME.match(text, word.end())) and not _GOES_ON_A_STEP.match(text, word.end())
        if keyword in ("default", "workday"):
            return False
        if keyword in _LATER_FLAGS:
            return not self._is_variable(keyword)
        if keyword in _LATER_WORDS:
            return self._has_its_value(keyword, word.end())
        return keyword in self.terminals and self.opener in _OWN_STATEMENTS.get(keyword, (self.opener,))

    def _has_its_value(self, keyword: str, after: int) -> bool:
        text = self.source.text
        if _A_NUMBER.match(text, after):
            return True
        following = _NEXT_WORD.match(text, after)
        is_clause = following and following[1].lower() in self.terminals and not self._is_variable(following[1])
        return bool(_A_NAME.match(text, after)) and not is_clause and not self._is_variable(keyword)

    def _has_its_name(self, keyword: str, among_steps: bool) -> bool:
        text, after = self.source.text, self.position
        if not _A_NAME.match(text, after) or _NAME_AT_START.match(text, after):
            return False
        if self.at_statement_start and not among_steps:
            return True
        if not _GOES_ON_A_STEP.match(text, after):
            return True
        # Here the name is a keyword too, as in `uses 2 of size` or `holds value from a to b`.
        if keyword == "of":
            return bool(_COUNT_AT_END.search(text, max(0, after - 40), after)) and not self._is_variable("of")
        return keyword == "holds" and bool(_WHOLE_HOLD.match(text, after))

    def _is_variable(self, word: str) -> bool:
        if word not in self._variables:
            self._variables[word] = bool(re.search(_VARIABLE.format(word), self.source.text))
        return self._variables[word]

    @cached_property
    def _params(self) -> set[str]:
        return {name.lower() for name in _PARAM.findall(self.source.text)}

    def _sign(self, sign: str, start: int, acceptable: Container[str]) -> Token:
        sign = _SIGN_SPELLINGS.get(sign, sign)
        kind = self.terminals.get(sign)
        if kind is None:
            raise self._stray(sign, start)
        if sign == "{" and self.opener == "TABLE" and "TABLE_BODY" in acceptable:
            # One token for the whole body: it may hold a million cells.
            body = _TABLE_BODY.match(self.source.text, start)
            if body is None:
                raise fault(Span(self.source, start, start + 1), "this table is never closed", "end it with `}`")
            kind, sign, self.position = "TABLE_BODY", body[0], body.end()
        elif sign in "([":
            self.open_brackets += 1
        elif sign in ")]":
            self.open_brackets -= 1
        span = Span(self.source, start, self.position)
        if max(self.open_brackets, self.open_blocks + (sign == "{")) > MOST_NESTING:
            raise fault(span, f"brackets and blocks nest at most {MOST_NESTING} deep")
        self.at_statement_start = sign == "{"
        self.line_goes_on = sign == ","
        return Token(kind, sign, span)

    def _stray(self, character: str, at: int) -> Exception:
        span = Span(self.source, at, at + len(character))
        if character in OPEN_QUOTES:
            return fault(span, "this quote is never closed", 'end the name with `"` on the same line')
        shown = f"`{character}`" if character.isprintable() else f"the character U+{ord(character[0]):04X}"
        return fault(span, f"{shown} has no meaning here", "a name that holds it needs double quotes")
