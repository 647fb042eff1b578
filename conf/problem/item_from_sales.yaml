# One item of a sales file. Any field of a single item can be added, such as shelf_life.
_target_: invenv.data.item_from_sales
sales: ???  # a file or a folder
name: null  # which item, if there are several
item_table: null  # a file with a row per item; its values come before those below
horizon: null
lead_time: 1
holding_cost: null  # by default 2% of the unit cost or price, or 1
shortage_cost: null  # by default 9 times that, unless there is a price or a service level
law: auto  # or poisson, negative_binomial, zinb, empirical, normal
season: auto  # or its length, or null; auto looks for one only if there is a horizon
verbose: true  # print what was read and fitted
# Each option of read_sales can be added too, as in problem.date_order=dmy.
