"""Where each package's compiled kernels lie: shipped with the install, or in a cache. Looking needs no Numba."""

from __future__ import annotations

import hashlib
import os
import sys
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from schedlang.grammar.cache import cache_folder, usual_cache_folder

_HERE = Path(__file__).parent
SHIPPED = _HERE / "shipped"
# Set to a kind of processor while kernels are compiled for shipping.
SHIPPING_FOR = "SCHEDLANG_SHIPPING_FOR"
# Code from outside a package that its kernels contain.
_COMMON = ("jit.py", "records.py", "bundle_type.py", "assignment.py")
_WITHOUT_KERNELS = ("engine", "pool", "parameters")
# Numba's settings that change which machine code it makes.
_TARGET_SETTINGS = ("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES", "NUMBA_ENABLE_AVX")
# Kinds of processor that shipped kernels may be for, the best first, with what each has to have.
_KINDS = {
    "x86-64-v3": ("avx", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe", "popcnt", "sse4.2"),
    "generic": (),
}


@cache
def _processor() -> tuple[str, dict[str, bool]]:
    """LLVM is much quicker to ask than Numba."""
    from llvmlite import binding

    try:
        return binding.get_host_cpu_name(), dict(binding.get_host_cpu_features())
    except RuntimeError:
        return binding.get_host_cpu_name(), {}


def portable_kinds() -> list[str]:
    """Those whose code runs here."""
    return [kind for kind, needs in _KINDS.items() if all(_processor()[1].get(feature) for feature in needs)]


@cache
def _sources(package: str) -> str:
    """A digest of all that goes into the package's kernels. It is the same wherever that is installed."""
    import llvmlite
    from llvmlite import binding

    numba = find_spec("numba")
    own = sorted(file for file in (_HERE.parent / package).rglob("*.py") if not file.stem.endswith(_WITHOUT_KERNELS))
    files = [*own, *(_HERE / name for name in _COMMON)]
    files += [Path(numba.origin).with_name("_version.py")] if numba and numba.origin else []
    digest = hashlib.sha256(
        f"{sys.implementation.cache_tag} {llvmlite.__version__} {binding.get_process_triple()}".encode()
    )
    for file in files:
        digest.update(file.read_bytes() if file.exists() else b"")
    return digest.hexdigest()


def _name(package: str, target: object) -> str:
    return f"{package}-{hashlib.sha256(f'{_sources(package)} {target}'.encode()).hexdigest()[:16]}"


def shipped_folder(package: str, kind: str) -> Path:
    return SHIPPED / _name(package, kind)


def is_complete(folder: Path) -> bool:
    """The mark lists the compiled files, because whatever cleans a cache may take only some of them."""
    try:
        names = (folder / "complete").read_text(encoding="utf-8").splitlines()
    except (OSError, UnicodeError):
        return False
    return bool(names) and all((folder / name).exists() for name in names)


def mark_complete(folder: Path, draft_name: str) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / draft_name).write_text(
        "\n".join(str(file.relative_to(folder)) for file in folder.rglob("*.nb[ic]")), "utf-8"
    )
    (folder / draft_name).replace(folder / "complete")


@cache
def folder_for(package: str) -> Path | None:
    """One that has them all, even if it cannot be written to; or else where to compile them."""
    if kind := os.environ.get(SHIPPING_FOR):
        return shipped_folder(package, kind)
    settings = list(map(os.environ.get, _TARGET_SETTINGS))
    own, writable = _name(package, (settings, _processor())), cache_folder()
    may_be_shipped = settings == [None] * len(settings) and os.environ.get("SCHEDLANG_SHIPPED_KERNELS") != "0"
    ready = [
        *(shipped_folder(package, kind) for kind in portable_kinds() if may_be_shipped),
        usual_cache_folder() / own,
    ]
    return next(filter(is_complete, ready), writable and writable / own)


def may_add_to(folder: Path) -> bool:
    """Shipped kernels have to stay fit for other processors."""
    if folder.parent == SHIPPED:
        return SHIPPING_FOR in os.environ
    return os.access(folder if folder.exists() else folder.parent, os.W_OK)
