#include "host/equations/materials.h"

void fk_block_box(const fk_materials *materials, int block, fk_interval *box, int *index) {
    for (int axis = FK_AXES - 1; axis >= 0; axis--) {
        fk_list cuts = materials->cuts[axis];
        int place = index[axis] = block % (cuts.count - 1);
        box[axis] = (fk_interval){.low = cuts.values[place], .high = cuts.values[place + 1]};
        block /= cuts.count - 1;
    }
}

const fk_material *fk_block_at(const fk_materials *materials, const int *index) {
    int block = 0;
    for (int axis = 0; axis < FK_AXES; axis++) {
        int count = materials->cuts[axis].count - 1;
        if (index[axis] < 0 || index[axis] >= count) {
            return NULL;
        }
        block = block * count + index[axis];
    }
    return &materials->blocks[block];
}
