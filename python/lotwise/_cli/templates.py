"""Starter files. The securities in them are synthetic."""

TEMPLATES = {
    "estimates.csv": """\
symbol,name,sector,price,low,median,high
ALDER,Synthetic bank,Banks,18.15,-12%,5%,20%
BIRCH,Synthetic miner,Metals,62.36,-20%,8%,35%
CEDAR,Synthetic grocer,Food,9.80,-6%,3%,11%
HAZEL,Synthetic lender,Banks,27.40,-15%,6%,24%
MAPLE,Synthetic clinic,Health,41.05,-18%,7%,30%
""",
    "holdings.csv": """\
symbol,shares
CEDAR,1200
""",
    "settings.toml": """\
# Any flag of `lotwise solve` can be set here. Paths are relative to this file.
cash = 100_000
market = "us"  # or china-a, hong-kong, japan, taiwan, paper
holdings = "holdings.csv"
# prices = "quotes.csv"

# One objective: risk_aversion, max_std or min_return.
risk_aversion = 0.3

max_weight = "30%"
max_sector_weight = "40%"  # or { Banks = "40%", Metals = "20%" }
# max_positions = 10
# min_trade = 500
# min_cash = 1_000

# Your broker's commission, in place of the market's typical one.
# fee = "0.025%"
# fee_minimum = 5
""",
}
