"""What a browser has printed."""

import re
import shutil
import subprocess
import zlib

import pytest


def page_count(pdf):
    # Firefox packs its pages into compressed streams of objects.
    packed = re.finditer(rb"(?s)/Type\s*/ObjStm.*?stream\r?\n", pdf)
    parts = [pdf, *(zlib.decompressobj().decompress(pdf[found.end() :]) for found in packed)]
    return sum(len(re.findall(rb"/Type\s*/Page\b", part)) for part in parts)


def page_texts(pdf):
    if not shutil.which("pdftotext"):
        pytest.skip("no pdftotext is installed")
    done = subprocess.run(["pdftotext", "-layout", "-", "-"], input=pdf, capture_output=True, check=True)
    return [text.strip() for text in done.stdout.decode().split("\f")[:-1]]
