"""Turns a workbook into Parquet as a user of pandas would: pandas_peer.py WORKBOOK PARQUET"""
import sys

import pandas

pandas.read_excel(sys.argv[1], engine="calamine").to_parquet(sys.argv[2])
