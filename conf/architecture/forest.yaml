# A tree in each group.
defaults: [tree, _self_]
kind: forest
group_size: 4  # a divisor of the number of elements
