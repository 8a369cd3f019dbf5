/** Leaves in `totals` one tensor for each block: the sum of its share of `count` tensors. */
KERNEL void sumTensors(GLOBAL const mixed* RESTRICT tensors, int count, GLOBAL mixed* RESTRICT totals) {
    LOCAL mixed sums[6*BLOCK_SIZE];
    mixed sum[6] = {0, 0, 0, 0, 0, 0};
    for (int i = GLOBAL_ID; i < count; i += GLOBAL_SIZE)
        for (int k = 0; k < 6; k++)
            sum[k] += tensors[6*i+k];
    for (int k = 0; k < 6; k++)
        sums[k*BLOCK_SIZE+LOCAL_ID] = sum[k];
    SYNC_THREADS;
    if (LOCAL_ID < 6) {
        mixed total = 0;
        for (int i = 0; i < BLOCK_SIZE; i++)
            total += sums[LOCAL_ID*BLOCK_SIZE+i];
        totals[6*GROUP_ID+LOCAL_ID] = total;
    }
}
