"""Covariances, expected returns, groups and budgets, matched by label."""

import numpy as np
import pandas as pd
import pytest

from tests.support.files import EXAMPLES, RETURNS, SMALL, assert_covariance, read, refusal, workbook

COVARIANCE = RETURNS.cov() * 252
RISK = COVARIANCE.to_csv()
MEANS = pd.Series([0.05, 0.07, -0.01, 0.04], SMALL.columns)
SECTORS = "ticker,name,sector\nXOM,Exxon,Oil\nMSFT,Microsoft,Tech\nNestlé,Nestle,Food\nAAPL,Apple,Tech\n"
BY_SECTOR = {"Tech": ({"AAPL", "MSFT"}, 0.5), "Oil": ({"XOM"}, 0.3), "Food": ({"Nestlé"}, 0.2)}
BY_ASSET = {name: ({name}, target) for name, target in zip(SMALL, (0.1, 0.2, 0.3, 0.4), strict=True)}
OVERLAPPING = {"Tech": ({"AAPL", "MSFT"}, 0.4), "Min Vol": ({"MSFT", "Nestlé"}, 0.35)}


def targets(reply):
    return {budget.name: (set(budget.assets), pytest.approx(budget.target)) for budget in reply.budgets}


@pytest.mark.parametrize(
    "file",
    [
        RISK,
        COVARIANCE[::-1].to_csv(sep=";", decimal=","),
        "Covariance\n\n" + COVARIANCE.to_csv(index_label="Asset") + "Total,1,2,3,4\n",
        COVARIANCE.where(np.tri(4, dtype=bool)).to_csv(),
        COVARIANCE.to_csv(index=False),
        COVARIANCE.map("{:.9%}".format).to_csv(),
        workbook(Sheet1=COVARIANCE),
    ],
    ids=["clean", "rows reversed", "title and total", "triangle", "names on top", "percent signs", "workbook"],
)
def test_covariance(file):
    assert_covariance(read(file), COVARIANCE)


def test_covariance_of_numeric_tickers():
    names = ["7203", "6758", "9984", "1925"]
    frame = COVARIANCE.set_axis(names).set_axis(names, axis=1)
    assert_covariance(read(frame[::-1].to_csv()), frame)


def test_covariance_faults():
    assert "no row for 'XOM'" in refusal(COVARIANCE.drop("XOM").to_csv()).detail
    assert "no column for 'XOM'" in refusal(COVARIANCE.drop(columns="XOM").to_csv()).detail
    assert "'AAPL' is repeated" in refusal(COVARIANCE.rename({"XOM": "AAPL"}).to_csv()).detail
    assert "correlation" in refusal(RETURNS.corr().to_csv()).detail
    in_percent = (COVARIANCE * 1e4).to_csv()
    assert refusal(in_percent, expected_returns=MEANS.to_csv()).pointer == "/units"
    assert_covariance(read(in_percent, units="percent"), COVARIANCE)


@pytest.mark.parametrize(
    "file",
    [
        MEANS[::-1].to_csv(),
        MEANS.to_csv(header=False),
        MEANS.to_frame().T.to_csv(index=False),
        MEANS.to_frame("mu").T.to_csv(),
        (100 * MEANS).to_csv(header=["Return (%)"], sep=";", decimal=","),
        (100 * MEANS).to_csv(header=["mu"]),
        MEANS.map("{:.1%}".format).rename(str.lower).to_csv(),
        MEANS.to_frame("Expected return").assign(Volatility=0.2, Sector="Any").to_csv(),
        workbook(Sheet1=MEANS.rename("Weights")),
    ],
    ids=range(9),
)
def test_expected_returns(file):
    reply = read(RISK, expected_returns=file)
    assert (reply.expected_returns, reply.expected_returns_source) == (pytest.approx(MEANS.tolist()), "file")


def test_expected_returns_faults():
    assert "no value for 'XOM'" in refusal(RISK, expected_returns=MEANS.drop("XOM").to_csv()).detail
    assert "'AAPL' is repeated" in refusal(RISK, expected_returns=MEANS.to_csv() + "aapl,0.1\n").detail
    assert "'GE' is not among the assets" in read(RISK, expected_returns=MEANS.to_csv() + "GE,0.1\n").warnings[0]
    unclear = (10 * MEANS).to_csv()
    assert refusal(RISK, expected_returns=unclear).pointer == "/expected_returns_units"
    reply = read(RISK, expected_returns=unclear, expected_returns_units="percent")
    assert reply.expected_returns == pytest.approx((MEANS / 10).tolist())


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("asset,target\nNestlé,0.4\nXOM,0.3\nMSFT,0.2\nAAPL,0.1\n", BY_ASSET),
        ("AAPL,10\nMSFT,20\nXOM,30\nNestlé,40\n", BY_ASSET),
        ("AAPL,MSFT,XOM,Nestlé\n0.1,0.2,0.3,0.4\n", BY_ASSET),
        ("Budgets\n\nTicker;Risk budget (%)\naapl;10\nMSFT;20\nXOM;30,0\nNestlé;40\nTotal;100\n", BY_ASSET),
        ("asset,sector,budget\nAAPL,Tech,0.1\nMSFT,Tech,0.2\nXOM,Oil,0.3\nNestlé,Food,0.4\n", BY_ASSET),
        ("asset,sector,budget\nAAPL,Tech,0.5\nMSFT,Tech,0.5\nXOM,Oil,0.3\nNestlé,Food,0.2\n", BY_SECTOR),
        ("asset,sector,budget\nAAPL,Tech,50%\nMSFT,Tech,\nXOM,Oil,30%\nNestlé,Food,20%\n", BY_SECTOR),
        ("asset,sector,budget\nAAPL,Tech,50\nMSFT,tech.,50\nXOM,Oil,30\nNestlé,Food,20\n", BY_SECTOR),
        ("asset,sector,style,budget\nAAPL,Tech,G,.5\nMSFT,Tech,V,.5\nXOM,Oil,V,.3\nNestlé,Food,G,.2\n", BY_SECTOR),
        ('group,assets,target\nTech,"AAPL, MSFT",0.5\nOil,XOM,0.3\nFood,Nestlé,0.2\n', BY_SECTOR),
        ("name,target %,members\nTech,0.5,AAPL;MSFT\nOil,0.3,XOM\nFood,0.2,Nestlé\n", BY_SECTOR),
        ("sector,asset,target\nTech,AAPL,0.5\n,MSFT,\nOil,XOM,0.3\nFood,Nestlé,0.2\n", BY_SECTOR),
        ("Ticker,AssetClass,RiskBudget\nAAPL,Tech,0.5\nMSFT,Tech,0.5\nXOM,Oil,0.3\nNestlé,Food,0.2\n", BY_SECTOR),
        (SECTORS + "\nsector,budget\nOil,0.3\nTech,0.5\nFood,0.2\n", BY_SECTOR),
        (
            "ticker,sector,,sector,budget\nAAPL,Tech,,Oil,30\nMSFT,Tech,,Food,20\nXOM,Oil,,Tech,50\nNestlé,Food",
            BY_SECTOR,
        ),
        ("ticker,sector,sector,budget\nAAPL,Tech,Oil,30\nMSFT,Tech,Food,20\nXOM,Oil,Tech,50\nNestlé,Food", BY_SECTOR),
        (
            'ticker,tags\nAAPL,Tech\nMSFT,"Tech, Min Vol"\nNestlé,Min Vol\n\ngroup,target\nTech,.4\nMin Vol,.35',
            OVERLAPPING,
        ),
        ("group,target,asset 1,asset 2\nTech,0.4,AAPL,MSFT\nMin Vol,0.35,MSFT,Nestlé\n", OVERLAPPING),
        ("group,asset,target\nTech,AAPL,0.4\nTech,MSFT,0.4\nMin Vol,MSFT,0.35\nMin Vol,Nestlé,0.35\n", OVERLAPPING),
        ("name,assets,target\nTech,AAPL,0.4\nTech,MSFT,0.4\nMin Vol,MSFT,0.35\nMin Vol,Nestlé,0.35\n", OVERLAPPING),
        ("group,target,assets\nTech,40%,AAPL MSFT\nMin Vol,35%,MSFT Nestlé\n", OVERLAPPING),
        ("asset,Tech,Min Vol\nAAPL,1,0\nMSFT,1,1\nXOM,0,0\nNestlé,0,1\ntarget,0.4,0.35\n", OVERLAPPING),
        (",Tech,Min Vol\nBudget,40%,35%\nAAPL,x,\nMSFT,x,x\nNestlé,,x\n", OVERLAPPING),
        ("group,target,AAPL,MSFT,XOM,Nestlé\nTech,0.4,1,1,0,0\nMin Vol,0.35,0,1,0,1\n", OVERLAPPING),
        (
            "asset,sector,sector budget,style,style budget\n"
            "AAPL,Tech,40,,\nMSFT,Tech,40,Min Vol,35\nNestlé,,,Min Vol,35",
            OVERLAPPING,
        ),
    ],
)
def test_budgets(file, expected):
    assert targets(read(RISK, budgets=file)) == expected


def test_the_sample_budgets():
    reply = read((EXAMPLES / "prices.csv").read_bytes(), budgets=(EXAMPLES / "budgets.csv").read_bytes())
    assert [(b.name, len(b.assets), b.target, b.min, b.max) for b in reply.budgets] == [
        ("Technology", 3, 0.2, None, None),
        ("Health care", 5, 0.25, None, None),
        ("Financials", 2, 0.1, None, None),
        ("Energy", 3, None, None, 0.15),
        ("Momentum", 6, 0.3, None, None),
    ]


def test_targets_by_the_names_of_groups_in_another_file():
    assert targets(read(RISK, groups=SECTORS, budgets="sector,target\ntech,50\nOil,30\nFood,20\n")) == BY_SECTOR


def test_a_shared_name_belongs_to_the_classification_of_the_other_budgets():
    groups = "ticker,sector,region\nAAPL,Tech,US\nMSFT,Tech,US\nXOM,Other,US\nNestlé,Other,Other\n"
    reply = read(RISK, groups=groups, budgets="group,target\nUS,0.7\nOther,0.3\n")
    assert targets(reply)["region: Other"] == ({"Nestlé"}, 0.3)
    assert "'sector: Other', 'region: Other'" in refusal(RISK, groups=groups, budgets="group,max\nOther,0.3\n").detail


def test_one_workbook_for_every_part():
    sectors = pd.DataFrame({"sector": ["Tech", "Tech", "Oil", "Food"], "budget": [0.5, 0.5, 0.3, 0.2]}, SMALL.columns)
    book = workbook(A=sectors, B=SMALL, C=MEANS.rename("expected return"))
    reply = read(book, budgets=book, expected_returns=book)
    assert [file.sheet for file in reply.files] == ["B", "C", "A"]
    assert (targets(reply), reply.expected_returns) == (BY_SECTOR, MEANS.tolist())


def test_sectors_alone_share_the_risk_equally_and_say_so():
    reply = read(RISK, budgets=SECTORS + "GE,General Electric,Machines\n")
    assert targets(reply) == {name: (members, 1 / 3) for name, (members, _) in BY_SECTOR.items()}
    assert "'GE' is not among the assets" in reply.warnings[0]
    assert "each of the 3 groups under 'sector' gets an equal share" in reply.warnings[1]


def test_several_classifications():
    file = "Symbol,Sector,Region\nAAPL,Tech,NA\nMSFT,Tech,NA\nXOM,Other,NA\nNestlé,,Other\n"
    reply = read(RISK, budgets=file)
    assert [group.name for group in reply.groups] == ["Tech", "Sector: Other", "NA", "Region: Other"]
    assert "set group_by to use 'Region'" in reply.warnings[0]
    assert "'Nestlé' has no group" in reply.warnings[1]
    by_region = targets(read(RISK, budgets=file, group_by="region"))
    assert by_region == {"NA": ({"AAPL", "MSFT", "XOM"}, 0.5), "Region: Other": ({"Nestlé"}, 0.5)}


def test_a_column_of_weights_is_not_taken_for_budgets():
    reply = read(RISK, budgets="ticker,sector,weight\nAAPL,Tech,0.1\nMSFT,Tech,0.2\nXOM,Oil,0.3\nNestlé,Oil,0.4\n")
    assert [budget.target for budget in reply.budgets] == [0.5, 0.5]
    assert "'weight' were not used" in reply.warnings[0]


@pytest.mark.parametrize(
    ("file", "pointer", "words"),
    [
        ("asset,target\nAPPL,0.5\nXOM,0.5\n", "/budgets", "'APPL' (did you mean 'AAPL'?)"),
        ("asset,target\nAAPL,0.5\nAAPL,0.5\n", "/budgets", "'AAPL' is repeated"),
        ("asset,target\nAAPL,0.5\naapl,0.5\n", "/budgets", "'AAPL' is repeated"),
        ("asset,target\nAAPL,half\nXOM,0.5\n", "/budgets", "line 2, under 'target', holds 'half'"),
        ("asset,target\nAAPL,half\nXOM,some\nMSFT,0.1\n", "/budgets", "line 2, under 'target', holds 'half'"),
        ("asset,target\nAAPL,2\nXOM,3\n", "/budgets_units", "budgets_units"),
        ("asset,target\nAAPL,0.2\nXOM,30\n", "/budgets_units", "budgets_units"),
        ("asset,sector,budget\nAAPL,Tech,.5\nMSFT,Tech,.6\nXOM,Oil,.5\n", "/budgets", "'Tech' has the target 0.5"),
        ("group,assets,target\nTech,AAPL MSFT,0.5\nOil,,0.5\n", "/budgets", "'Oil' has a budget but no asset"),
        ("sector,target\nTech,0.5\nOil,0.5\n", "/budgets", "groups file"),
        ("ticker,sector\nGE,Machines\nKO,Drinks\n", "/budgets", "none of its names"),
    ],
)
def test_budget_faults(file, pointer, words):
    fault = refusal(RISK, budgets=file)
    assert fault.pointer == pointer
    assert words in fault.detail


def test_a_file_sent_alone_is_known_by_its_content():
    assert read(SECTORS).files[0].kind == "groups"
    assert read(MEANS.to_csv()).expected_returns == MEANS.tolist()
    assert read((EXAMPLES / "budgets.csv").read_bytes()).budgets[0].assets == ["AAPL", "AMD", "MSFT"]
