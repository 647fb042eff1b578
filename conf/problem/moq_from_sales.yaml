# All the items of a sales file under a minimum order, with seasonal demand.
_target_: invenv.data.moq_from_sales
sales: ???  # a file or a folder
min_order: ???
item_table: null  # a file with a row per item; its values come before those below
horizon: null  # by default a year of weeks or months, and otherwise 52 periods
lead_time: null  # by default the item table's, or 0
margin: 1.0
holding_cost: null  # by default 2% of the unit cost, or of the margin
law: auto  # or poisson, negative_binomial, zinb, empirical, normal
season: auto  # or its length, or null
verbose: true  # print what was read and fitted
# Each option of read_sales can be added too, as in problem.date_order=dmy.
