"""Open, mark and save a label sheet, as a person would."""

import csv
import io
from pathlib import Path

import openpyxl


def table(name):
    if name.endswith(".xlsx"):
        return [[cell or "" for cell in row] for row in openpyxl.load_workbook(name).active.values]
    return [*csv.reader(io.StringIO(Path(name).read_text(encoding="utf-8-sig")))]


def save(name, rows, encoding="utf-8", **dialect):
    if name.endswith(".xlsx"):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(name)
    else:
        with open(name, "w", encoding=encoding, newline="") as file:
            csv.writer(file, **dialect).writerows(rows)


def marked(rows, words=("right", "wrong")):
    return [[*row[:3], words[row[2] != "100"], "", *row[5:]] for row in rows]
