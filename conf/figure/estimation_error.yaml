# @package _global_
# Configure on channels with an estimation error, and score on the true ones.
draws: 256
figure:
  name: estimation_error
  kinds: [nr]
  x: {setting: nmse_db, values: {start: -30, stop: 0, step: 5}}
  series:
    setting: solver
    values:
      solver: {}
      robust solver: {robust: true}
      network: {method: learned}
      robust network: {method: learned, robust: true}
  panels:
    low:
      title: 20 dBm
      set: {scenario: {power_dbm: 20}}
    high:
      title: 40 dBm
      set: {scenario: {power_dbm: 40}}
