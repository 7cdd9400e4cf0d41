"""Charges as people write them, and what a sheet says of their scale, currency and tax."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.site.contracts_file import load_contracts, read_contracts
from monitor.tariffs.catalog import Catalog
from probes.parsing.amounts import parse_amount
from tests.support.files import refusal, workbook


def contracts(amount, header="月額", title=""):
    return (
        f"{title}\n契約名,回線名,約款,開始日,{header}\na,a,kddi-area-ethernet,2025/4/1,{amount}\n"
    )


def charge(read, content):
    (contract,) = read(lambda path, options: load_contracts(path, Catalog(), options), content)
    return contract.charges[0].line


def formatted(value, shown):
    header, row = (line.split(",") for line in contracts(0).split())
    return workbook(S=[header, [*row[:-1], (value, shown)]])


@pytest.mark.parametrize(
    "content",
    [
        *(
            contracts(f'"{cell}"')
            for cell in ("34万3000円", "34万3,000", "343千円", "金343,000円也")
        ),
        *(
            contracts(f'"{cell}"')
            for cell in ("月額343,000円（税別）", "¥343,000.－", "343,000円＋税")
        ),
        contracts("34.3", "月額（万円）"),
        contracts("343", "月額(税抜・千円)", "税込"),
        contracts("343", title="回線一覧 単位：千円"),
        contracts("343", title="Charges in thousands of yen"),
        contracts("343", title="Amounts in JPY thousands"),
        contracts("343000円", title="（千円）"),
        contracts("343000", title="月額10万円以上の回線 千葉・万博"),
        contracts("343000,377300", "月額(税抜),月額(税込)"),
        contracts("343,千円", "月額,単位"),
        contracts("343000,377300", "月額,\n,,,,税抜,税込"),
        formatted(34.3, '0.0"万円"'),
        formatted(343, "#,##0\\千\\円"),
        formatted(343000, '#,##0,"千円"'),
        formatted(343000, '0!.0,"万円"'),
        formatted(343000, '"¥"#,##0;[Red]"¥"\\-#,##0'),
        formatted(343000, '_ [$¥-411]* #,##0_ ;_ [$¥-411]* "-"_ '),
        formatted(343000, "[$-411]#,##0"),
        formatted(343000, 5),
    ],
    ids=lambda content: "xlsx" if isinstance(content, bytes) else content[-12:],
)
def test_amounts_as_they_are_typed(read, content):
    assert str(charge(read, content)) == "343000"


@pytest.mark.parametrize(
    ("content", "says"),
    [
        (contracts("377300円(税込)"), "with tax"),
        (contracts("377300", "月額(税込)"), "with tax"),
        (contracts("377300", title="All prices include tax"), "with tax"),
        (contracts("377300,内税", "月額,税区分"), "with tax"),
        (formatted(377300, '#,##0"円(税込)"'), "with tax"),
        (contracts("4116000円/年"), "for a year"),
        (contracts("343000", title="（千円）"), "too large"),
        (contracts("2300", title="回線一覧（米ドル）"), "not in JPY"),
        (contracts("2300,USD", "月額,通貨"), "not in JPY"),
        (formatted(2300, '"$"#,##0.00'), "not in JPY"),
        (formatted(2300, "#,##0.00\\ [$€-407]"), "not in JPY"),
        (contracts("34万3円"), "not an amount"),
        (contracts("343000-"), "not an amount"),
    ],
    ids=lambda value: "xlsx" if isinstance(value, bytes) else value[-12:],
)
def test_an_amount_on_another_basis_is_refused(read, content, says):
    assert says in refusal(charge, read, content)


def test_words_for_no_end_and_no_charge(read):
    (contract,) = read(
        read_contracts, contracts("1,なし,なし,自動更新", "月額,加算額,割引率,解約日")
    )
    assert (contract.charges[0].addon, contract.charges[0].discount, contract.end) == (0, 0, None)


@given(st.integers(1, 9999), st.integers(0, 9), st.integers(0, 9))
def test_an_amount_in_myriads_reads_back(myriads, thousands, hundreds):
    text = f"{myriads}万" + f"{thousands}千" * bool(thousands) + f"{hundreds}百" * bool(hundreds)
    amount = myriads * 10_000 + thousands * 1_000 + hundreds * 100
    assert parse_amount(f"{text}円") == parse_amount(f"￥{amount:,}-") == amount


def test_a_footnote_that_changes_the_amounts_is_not_skipped(read):
    for note in ("※金額は税込", "（単位：千円）", "※米ドル建て"):
        assert "move it above" in refusal(read, read_contracts, contracts("343") + note)
    assert read(read_contracts, contracts("343") + "※金額は円、税抜")
