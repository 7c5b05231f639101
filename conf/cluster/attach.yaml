# A Ray cluster that is already running, with this machine as one of its nodes.
mode: attach
address: null  # HOST:PORT of its head; by default RAY_ADDRESS
cpus: null     # by default all of its cores
