# A circuit in which the first `width` ports are joined to all others.
defaults: [tree, _self_]
kind: stem
width: 1  # 0 is diagonal; 2S - 1 is as good as r for S streams, and as nr with S(S - 1) gyrators
