# A circuit in which each port is joined to the next `width`.
defaults: [tree, _self_]
kind: band
width: 1  # 0 is diagonal; 2S - 1 is as good as r, for S streams
