"""Turns text into the row of token numbers that generate.dml reads, and its result back into text.

    python text.py encode tokenizer.json "Once upon a time" > prompt.csv
    python text.py decode tokenizer.json tokens.csv
"""

import argparse
from pathlib import Path

from tokenizers import Tokenizer

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
parser.add_argument("action", choices=["encode", "decode"])
parser.add_argument("tokenizer", help="the model's tokenizer.json")
parser.add_argument("operand", help="the text to encode, or the file to decode")
args = parser.parse_args()

tokenizer = Tokenizer.from_file(args.tokenizer)
if args.action == "encode":
    print(*tokenizer.encode(args.operand).ids, sep=",")
else:
    print(tokenizer.decode([int(float(cell)) for cell in Path(args.operand).read_text().split(",")]))
