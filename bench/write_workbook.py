"""Writes a CSV file of flights as a workbook: write_workbook.py xlsxwriter|openpyxl CSV WORKBOOK"""
import csv
import datetime
import re
import sys


def typed(text):
    return int(text) if re.fullmatch(r"-?\d+", text) else text or None


def with_xlsxwriter(header, rows, path):
    """As Excel saves the CSV file: the text, NA included, is in shared strings."""
    import xlsxwriter

    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, header)
        for index, row in enumerate(rows, 1):
            sheet.write_row(index, 0, row)


def with_openpyxl(header, rows, path):
    """As a script exports a table: with inline strings, no cell for NA, and a styled column of dates."""
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    sheet.append([*header, "Date"])
    for row in rows:
        sheet.append([*(None if value == "NA" else value for value in row), datetime.date(*row[:3])])
    book.save(path)


writer, source, target = sys.argv[1:]
with open(source, newline="") as lines:
    records = csv.reader(lines)
    write = {"xlsxwriter": with_xlsxwriter, "openpyxl": with_openpyxl}[writer]
    write(next(records), ([typed(text) for text in record] for record in records), target)
