# Equation 13 of Moret et al. (2020): layers that can make up for each other are guarded as a sum.
#   hedgerow run --preset data/swiss/papers/robust-rows.yaml --preset data/swiss/papers/robust-pooled.yaml
robust:
  pool:
    low-temperature heat: ['balance[HEAT_LOW_T_DHN,?]', 'balance[HEAT_LOW_T_DECEN,?]']
    passengers: ['balance[MOB_PUBLIC,?]', 'balance[MOB_PRIVATE,?]']
    freight: ['balance[MOB_FREIGHT_RAIL,?]', 'balance[MOB_FREIGHT_ROAD,?]']
