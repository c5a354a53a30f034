"""Ways in which people and spreadsheets save a table, for the tests of every table reader."""

import gzip

SAVED_AS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "no last line end": lambda text: text.rstrip("\n").encode(),
    "empty rows": lambda text: text.replace("\n", "\n \n\n").encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
}

TABLE_SAVED_AS = SAVED_AS | {
    "semicolons": lambda text: text.replace(",", ";").encode(),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "Unicode text": lambda text: text.replace(",", "\t").encode("utf-16"),
    "capitals": lambda text: text.upper().encode(),
    "spaces": lambda text: text.replace(",", " , ").encode(),
    "quotes": lambda text: ('"' + text.replace(",", '","').replace("\n", '"\n"'))[:-1].encode(),
    "title": lambda text: f"Mesures de février, salle 2\n\n{text}".encode("cp1252"),
    "separator line": lambda text: f"sep=;\n{text.replace(',', ';')}".encode(),
    "bare separators": lambda text: (text.replace("\n", ",\n") + ",,,\n").encode(),
}
